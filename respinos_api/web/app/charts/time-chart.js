/** Values over time, with their range, limits and alert episodes. A gap stays a gap. */

import uPlot from "../../vendor/uplot.js";
import { DAY_MS, fixed, MINUTE_MS, when } from "../format.js";
import { colour } from "../state/theme.js";
import { html, useMemo, useRef, useState } from "../view.js";
import { axis, Plot } from "./plot.js";

/**
 * @typedef {{ ms: number, value: number | null, low?: number | null, high?: number | null }} Point
 * @typedef {{ fromMs: number, toMs: number, tone: string }} Episode
 * @typedef {{
 *   title: string, unit: string, token: string, digits: number, leastSpan: number,
 *   points: Point[], gapMs: number, span: Ui.Span, timeZone: string,
 *   limits?: number[], episodes?: Episode[], ceiling?: number, bars?: boolean, dots?: boolean,
 *   onZoom?: (span: Ui.Span) => void,
 * }} Props
 */

/**
 * uPlot's columns, with a null wherever two points lie further apart than `gapMs`.
 * @param {Point[]} points
 * @param {number} gapMs
 */
export function columnsOf(points, gapMs) {
  const broken = points.flatMap((point, i) =>
    i && point.ms - points[i - 1].ms > gapMs
      ? [{ ms: points[i - 1].ms + 1, value: null }, point]
      : [point],
  );
  return [
    broken.map((point) => point.ms),
    broken.map((point) => point.value),
    broken.map((point) => point.high ?? null),
    broken.map((point) => point.low ?? null),
  ];
}

/**
 * @param {uPlot} chart
 * @param {Episode[]} episodes
 */
function drawEpisodes(chart, episodes) {
  const { left, top, width, height } = chart.bbox;
  const fills = new Map(
    ["warning", "critical"].map((tone) => [tone, colour(`${tone}-solid`, 0.22)]),
  );
  for (const { fromMs, toMs, tone } of episodes) {
    const from = Math.max(left, chart.valToPos(fromMs, "x", true));
    const to = Math.min(left + width, chart.valToPos(toMs, "x", true));
    if (to < from) continue;
    chart.ctx.save();
    chart.ctx.fillStyle = fills.get(tone) ?? "";
    chart.ctx.fillRect(from, top, Math.max(2, to - from), height);
    chart.ctx.restore();
  }
}

/**
 * @param {uPlot} chart
 * @param {number[]} limits
 */
function drawLimits(chart, limits) {
  const { ctx, bbox } = chart;
  ctx.save();
  ctx.strokeStyle = colour("critical", 0.8);
  ctx.lineWidth = uPlot.pxRatio;
  ctx.setLineDash([5 * uPlot.pxRatio, 4 * uPlot.pxRatio]);
  ctx.beginPath();
  for (const limit of limits) {
    const y = Math.round(chart.valToPos(limit, "y", true));
    if (y < bbox.top || y > bbox.top + bbox.height) continue;
    ctx.moveTo(bbox.left, y);
    ctx.lineTo(bbox.left + bbox.width, y);
  }
  ctx.stroke();
  ctx.restore();
}

/**
 * Wide enough for the values and for the limits that they come near.
 * @param {Props} props
 * @param {number} min
 * @param {number} max
 * @returns {[number, number]}
 */
function valueRange({ limits = [], leastSpan, ceiling = Infinity, bars }, min, max) {
  if (min == null) return [0, 1];
  if (bars) return [0, Math.max(max, leastSpan) * 1.1];
  const near = limits.filter((at) => at > min - 1.5 * leastSpan && at < max + 1.5 * leastSpan);
  const [low, high] = [Math.min(min, ...near), Math.max(max, ...near)];
  const margin = Math.max((leastSpan - (high - low)) / 2, (high - low) * 0.12);
  return [low - margin, Math.min(ceiling, high + margin)];
}

/** @type {(chart: uPlot, series: number) => number[]} */
const lonePoints = (chart, series) =>
  [...chart.data[series].keys()].filter((i) => {
    const values = chart.data[series];
    return values[i] != null && values[i - 1] == null && values[i + 1] == null;
  });

/**
 * @param {{ current: Props }} now
 * @param {(index: number | null) => void} onPoint
 * @returns {Omit<uPlot.Options, "width" | "height">}
 */
function optionsOf(now, onPoint) {
  const { token, timeZone, bars, dots, onZoom } = now.current;
  const stroke = colour(token);
  const edge = { stroke: "transparent", width: 0, points: { show: false } };
  /** @type {(ms: number, stepMs: number) => string} */
  const label = (ms, stepMs) =>
    stepMs >= DAY_MS || when(ms, "second", timeZone) === "00:00:00"
      ? when(ms, "day", timeZone)
      : when(ms, stepMs < MINUTE_MS ? "second" : "time", timeZone);
  return {
    ms: 1,
    tzDate: (ms) => uPlot.tzDate(new Date(ms), timeZone),
    padding: [8, 20, 0, 0],
    scales: {
      x: { range: () => [now.current.span.fromMs, now.current.span.toMs] },
      y: { range: (_, min, max) => valueRange(now.current, min, max) },
    },
    axes: [
      axis({
        space: 72,
        size: 26,
        values: (_, at, _axis, _gap, step) => at.map((ms) => label(ms, step)),
      }),
      axis({ space: 26, size: 40 }),
    ],
    series: [
      {},
      bars
        ? {
            fill: stroke,
            width: 0,
            paths: uPlot.paths.bars?.({ size: [0.7, 24, 2] }),
            points: { show: false },
          }
        : {
            stroke,
            width: 1.6,
            points: {
              show: !!dots,
              size: dots ? 7 : 4,
              fill: stroke,
              filter: dots ? null : lonePoints,
            },
          },
      edge,
      edge,
    ],
    bands: [{ series: [2, 3], fill: colour(token, 0.18) }],
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: !!onZoom, dist: 8, setScale: false },
    },
    hooks: {
      drawClear: [(chart) => drawEpisodes(chart, now.current.episodes ?? [])],
      draw: [(chart) => drawLimits(chart, now.current.limits ?? [])],
      setCursor: [(chart) => onPoint(chart.cursor.idx ?? null)],
      setSelect: [
        (chart) => {
          const { left, width } = chart.select;
          const [fromMs, toMs] = [left, left + width].map((x) => chart.posToVal(x, "x"));
          chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width) now.current.onZoom?.({ fromMs, toMs: Math.max(toMs, fromMs + MINUTE_MS) });
        },
      ],
    },
  };
}

/** @param {Props} props */
export function TimeChart(props) {
  const { title, unit, digits, points, gapMs, timeZone, limits = [], episodes, span } = props;
  const now = useRef(props);
  now.current = props;
  const [index, setIndex] = useState(/** @type {number | null} */ (null));
  // New columns are what redraws the chart.
  const data = useMemo(
    () => columnsOf(points, gapMs),
    [points, gapMs, episodes, span, `${limits}`],
  );

  const known = points.filter((point) => point.value !== null);
  const values = known.flatMap(({ value, low, high }) => [low ?? value ?? 0, high ?? value ?? 0]);
  /** @type {(low: number | null, high: number | null) => string} */
  const range = (low, high) => `${fixed(low, digits)} to ${fixed(high, digits, unit)}`;
  const summary = known.length
    ? [
        range(Math.min(...values), Math.max(...values)),
        limits.length && `limit ${limits.join(" and ")}`,
      ]
        .filter(Boolean)
        .join(" · ")
    : "Nothing measured in this period";
  const [ms, value, high, low] = data.map((column) => column[index ?? -1]);
  const readout =
    ms != null && value != null
      ? `${when(ms, "moment", timeZone)} · ${fixed(value, digits, unit)}${low != null && low !== high ? ` (${range(low, high)})` : ""}`
      : summary;

  return html`<figure class="chart">
    <figcaption><strong>${title}</strong><span class="hint">${readout}</span></figcaption>
    ${
      known.length > 0 &&
      html`<${Plot} label="${title}: ${summary}" shape=${timeZone} data=${data} options=${() => optionsOf(now, setIndex)} />`
    }
  </figure>`;
}
