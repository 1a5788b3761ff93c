/** A blow's volume-time and flow-volume curves, against the predicted values. */

import uPlot from "../../vendor/uplot.js";
import { colour } from "../state/theme.js";
import { html, useMemo, useRef } from "../view.js";
import { axis, Key, Plot } from "./plot.js";

/**
 * @typedef {{ graph: Api.Graph, timeZeroS: number, chosen: boolean, post: boolean }} Curve
 * @typedef {{ x: number[], y: number[], chosen: boolean, post: boolean }} Line
 * @typedef {{ x: number, y: number, toX: number, toY: number, label: string }} Target
 */

/**
 * A normal range, from its lower limit to a ring at the predicted value.
 * @param {uPlot} chart
 * @param {Target[]} targets
 */
function drawTargets(chart, targets) {
  const { ctx } = chart;
  const px = uPlot.pxRatio;
  ctx.save();
  ctx.setLineDash([]);
  Object.assign(ctx, { textAlign: "center", textBaseline: "bottom", lineCap: "butt" });
  ctx.font = `${11 * px}px Inter, sans-serif`;
  for (const target of targets) {
    const [x, toX] = [target.x, target.toX].map((at) => chart.valToPos(at, "x", true));
    const [y, toY] = [target.y, target.toY].map((at) => chart.valToPos(at, "y", true));
    Object.assign(ctx, { strokeStyle: colour("text", 0.22), lineWidth: 7 * px });
    ctx.stroke(new Path2D(`M${x} ${y}L${toX} ${toY}`));
    Object.assign(ctx, { strokeStyle: colour("text"), lineWidth: 1.5 * px });
    ctx.beginPath();
    ctx.arc(x, y, 4 * px, 0, 2 * Math.PI);
    ctx.stroke();
    ctx.fillStyle = colour("muted");
    ctx.fillText(target.label, x, y - 7 * px);
  }
  ctx.restore();
}

/**
 * Joins points in the order given: a flow-volume loop turns back on itself.
 * @type {uPlot.Series.PathBuilder}
 */
const inOrder = (chart, series) => {
  const [xs, ys] = /** @type {number[][]} */ (/** @type {unknown} */ (chart.data[series]));
  const stroke = new Path2D();
  xs.forEach((x, i) => {
    stroke.lineTo(chart.valToPos(x, "x", true), chart.valToPos(ys[i], "y", true));
  });
  return { stroke };
};

/**
 * @param {{
 *   title: string, xLabel: string, yLabel: string, lines: Line[], targets: Target[],
 *   least: [x: number, y: number],
 * }} props
 */
export function CurvePlot(props) {
  const { title, xLabel, yLabel, lines } = props;
  const now = useRef(props);
  now.current = props;
  const data = useMemo(() => [null, ...lines.map((line) => [line.x, line.y])], [lines]);
  /** @type {(name: "x" | "y", least: number) => [number, number]} */
  const range = (name, least) => {
    const values = [...now.current.lines, ...now.current.targets].flatMap((each) => each[name]);
    const high = values.reduce((a, b) => Math.max(a, b), least);
    return [values.reduce((a, b) => Math.min(a, b), 0), high * (name === "x" ? 1.06 : 1.14)];
  };
  /** @returns {Omit<uPlot.Options, "width" | "height">} */
  const options = () => ({
    mode: 2,
    cursor: { show: false },
    padding: [8, 10, 0, 0],
    scales: {
      x: { time: false, range: () => range("x", now.current.least[0]) },
      y: { range: () => range("y", now.current.least[1]) },
    },
    axes: [axis({ label: xLabel, size: 24 }), axis({ label: yLabel })],
    series: [
      {},
      ...lines.map(({ chosen, post }) => ({
        facets: [
          { scale: "x", auto: true },
          { scale: "y", auto: true },
        ],
        paths: inOrder,
        stroke: chosen ? colour(post ? "temperature" : "accent") : colour("edge", 0.55),
        width: chosen ? 2.2 : 1,
        dash: post ? [7, 4] : [],
      })),
    ],
    hooks: { draw: [(chart) => drawTargets(chart, now.current.targets)] },
  });
  const shape = lines.map((line) => `${line.chosen}${line.post}`).join();
  return html`<figure class="chart">
    <figcaption><strong>${title}</strong></figcaption>
    <${Plot} size="tall" label="${title} curve" shape=${shape} data=${data} options=${options} />
  </figure>`;
}

/** @param {{ curves: Curve[], normals: Api.Normals | null }} props */
export function BlowCurves({ curves, normals }) {
  const drawn = curves.toSorted((a, b) => Number(a.chosen) - Number(b.chosen));
  const volumes = drawn.map(({ graph, timeZeroS, ...look }) => {
    const first = Math.max(0, Math.round((timeZeroS - 0.25) * graph.fs_hz));
    const y = graph.timeseries.slice(first);
    return { ...look, y, x: y.map((_, i) => (first + i) / graph.fs_hz - timeZeroS) };
  });
  const flows = drawn.map(({ graph: { XY }, ...look }) => ({
    ...look,
    x: XY.map(([volume]) => volume),
    y: XY.map(([, flow]) => flow),
  }));
  const endS = Math.max(6, ...volumes.map((line) => line.x.at(-1) ?? 0));
  /** @type {(x: number, normal: Api.Normal, label: string) => Target} */
  const upright = (x, { predicted, lln }, label) => ({ x, toX: x, y: predicted, toY: lln, label });
  const overTime = normals
    ? [upright(1, normals.FEV1, "FEV1"), upright(endS, normals.FVC, "FVC")]
    : [];
  const overVolume = normals
    ? [{ x: normals.FVC.predicted, toX: normals.FVC.lln, y: 0, toY: 0, label: "FVC" }]
    : [];
  const key = [
    ["line", "Best blow"],
    curves.some((curve) => curve.post) && ["post", "After bronchodilator"],
    curves.some((curve) => !curve.chosen) && ["faint", "Other blows"],
    normals && ["ring", "Predicted"],
    normals && ["normal", "Down to the lower limit of normal"],
  ].filter(Boolean);
  return html`
    <div class="columns">
      <${CurvePlot} title="Volume-time" xLabel="Time (s)" yLabel="Volume (L)" lines=${volumes} targets=${overTime} least=${[6, 2]} />
      <${CurvePlot} title="Flow-volume" xLabel="Volume (L)" yLabel="Flow (L/s)" lines=${flows} targets=${overVolume} least=${[2, 4]} />
    </div>
    <${Key} items=${key} />
  `;
}
