/** The curve of the blow that is under way. */

import { followWaveforms } from "../../api/live.js";
import { CurvePlot } from "../../charts/blow-curves.js";
import { blockOf, endOf } from "../../charts/trace.js";
import { fixed } from "../../format.js";
import { Figures } from "../../ui/surfaces.js";
import { html, useEffect, useState } from "../../view.js";

/** Flow is sent only during a blow, so a pause this long lies between two. */
const BETWEEN_BLOWS_MS = 1000;
/** ATS/ERS 2019 ends a blow at 15 s; a device that sends on must not fill the memory. */
const LONGEST_BLOW_S = 30;

/** @typedef {{ x: number[], y: number[], endMs: number }} Blow Seconds, and litres out. */

/** @type {Blow} */
const NO_BLOW = { x: [], y: [], endMs: 0 };

/**
 * @param {Blow} before
 * @param {import("../../charts/trace.js").Block} block
 * @returns {Blow}
 */
export function withFlow(before, block) {
  if (endOf(block) <= before.endMs) return before;
  const isNew =
    block.startMs - before.endMs > BETWEEN_BLOWS_MS || (before.x.at(-1) ?? 0) > LONGEST_BLOW_S;
  const [x, y] = isNew ? [[0], [0]] : [[...before.x], [...before.y]];
  const stepS = block.stepMs / 1000;
  for (const flowLps of block.samples) {
    x.push(x[x.length - 1] + stepS);
    y.push(y[y.length - 1] + Math.max(0, flowLps ?? 0) * stepS);
  }
  return { x, y, endMs: endOf(block) };
}

/** @param {{ patientId: string, blowsDone: number }} props */
export function LiveBlow({ patientId, blowsDone }) {
  const [blow, setBlow] = useState(NO_BLOW);
  const [blowing, setBlowing] = useState(false);
  useEffect(() => {
    let timer = 0;
    const stop = followWaveforms(patientId, (wire) => {
      if (wire.channel !== "flow") return;
      setBlow((before) => withFlow(before, blockOf(wire)));
      setBlowing(true);
      clearTimeout(timer);
      timer = setTimeout(() => setBlowing(false), BETWEEN_BLOWS_MS);
    });
    return () => {
      stop();
      clearTimeout(timer);
    };
  }, [patientId]);
  const { x, y } = blow;
  const figures = [
    ["Time", fixed(x.at(-1), 1, "s")],
    ["Air blown out", fixed(y.at(-1), 1, "L")],
  ];
  const ready = blowsDone
    ? "Rest. When you are ready, breathe in fully and blow again."
    : "Breathe in fully, then blast the air out.";
  return html`
    <p class="coach ${blowing ? "blowing" : ""}" role="status">${blowing ? "Keep going, keep going…" : ready}</p>
    <${CurvePlot} title="Your blow" xLabel="Seconds" yLabel="Litres" targets=${[]} least=${[8, 3]}
      lines=${[x.length ? { x, y, chosen: true } : { x: [0], y: [0], chosen: true }]} />
    <${Figures} items=${figures} />
  `;
}
