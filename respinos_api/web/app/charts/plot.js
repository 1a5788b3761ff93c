/** A uPlot chart that follows its box's width and the theme. */

import uPlot from "../../vendor/uplot.js";
import { useCell } from "../state/cell.js";
import { colour, dark } from "../state/theme.js";
import { html, useLayoutEffect, useRef } from "../view.js";

const FONT = "12px Inter, system-ui, sans-serif";

/**
 * @param {Partial<uPlot.Axis>} [own]
 * @returns {uPlot.Axis}
 */
export function axis(own) {
  return {
    stroke: colour("muted"),
    font: FONT,
    labelFont: FONT,
    labelSize: 18,
    size: 34,
    grid: { stroke: colour("line"), width: 1 },
    ticks: { show: false },
    ...own,
  };
}

/**
 * `options` is read again only when `shape` or the theme changes; new `data` is just drawn.
 * @param {{
 *   label: string, shape: string, data: unknown[],
 *   options: () => Omit<uPlot.Options, "width" | "height">, size?: string,
 * }} props
 */
export function Plot({ label, shape, data, options, size = "" }) {
  const box = useRef(/** @type {HTMLElement | null} */ (null));
  const plot = useRef(/** @type {uPlot | null} */ (null));
  const isDark = useCell(dark);
  const points = /** @type {uPlot.AlignedData} */ (data);

  useLayoutEffect(() => {
    const element = /** @type {HTMLElement} */ (box.current);
    const measure = () => ({ width: element.clientWidth, height: element.clientHeight });
    const chart = new uPlot(
      { legend: { show: false }, ...options(), ...measure() },
      points,
      element,
    );
    const resizing = new ResizeObserver(() => chart.setSize(measure()));
    resizing.observe(element);
    plot.current = chart;
    return () => {
      resizing.disconnect();
      chart.destroy();
    };
  }, [shape, isDark]);
  useLayoutEffect(() => plot.current?.setData(points), [points]);

  return html`<div class="plot ${size}" role="img" aria-label=${label} ref=${box}></div>`;
}

/** @param {{ items: [mark: string, text: string][] }} props */
export function Key({ items }) {
  return html`<ul class="key">
    ${items.map(([mark, text]) => html`<li key=${text}><i class="mark-${mark}"></i>${text}</li>`)}
  </ul>`;
}
