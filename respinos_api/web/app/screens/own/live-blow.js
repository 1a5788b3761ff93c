/** The curve of the blow that is under way. */

import { followWaveforms } from "../../api/live.js";
import { CurvePlot } from "../../charts/blow-curves.js";
import { blockOf, endOf } from "../../charts/trace.js";
import { fixed } from "../../format.js";
import { Figures } from "../../ui/surfaces.js";
import { html, useEffect, useState } from "../../view.js";

/** Flow is sent only during a manoeuvre, so a pause this long lies between two. */
const BETWEEN_BLOWS_MS = 1000;
/** ATS/ERS 2019 ends a blow at 15 s; a device that sends on must not fill the memory. */
const LONGEST_BLOW_S = 30;

/** Slower than this is quiet breathing. */
const FORCED_LPS = 0.5;

/** @typedef {{ x: number[], y: number[], endMs: number, stage: "rest" | "in" | "out" }} Blow Seconds, and litres out. */

/** @type {Blow} */
const NO_BLOW = { x: [0], y: [0], endMs: 0, stage: "rest" };

/**
 * The curve starts with the blast, not with the breath in before it.
 * @param {Blow} before
 * @param {import("../../charts/trace.js").Block} block
 * @returns {Blow}
 */
export function withFlow(before, block) {
  if (endOf(block) <= before.endMs) return before;
  let [x, y] = [[...before.x], [...before.y]];
  let stage = block.startMs - before.endMs > BETWEEN_BLOWS_MS ? "rest" : before.stage;
  const stepS = block.stepMs / 1000;
  for (const sample of block.samples) {
    const flowLps = sample ?? 0;
    if (flowLps < -FORCED_LPS) stage = "in";
    if (flowLps > FORCED_LPS && stage !== "out") [x, y, stage] = [[0], [0], "out"];
    if (stage !== "out") continue;
    x.push(x[x.length - 1] + stepS);
    y.push(y[y.length - 1] + flowLps * stepS);
    if (x[x.length - 1] > LONGEST_BLOW_S) stage = "rest";
  }
  return { x, y, endMs: endOf(block), stage };
}

/** @param {{ patientId: string, blowsDone: number }} props */
export function LiveBlow({ patientId, blowsDone }) {
  const [blow, setBlow] = useState(NO_BLOW);
  useEffect(() => {
    let timer = 0;
    const stop = followWaveforms(patientId, (wire) => {
      if (wire.channel !== "flow") return;
      setBlow((before) => withFlow(before, blockOf(wire)));
      clearTimeout(timer);
      timer = setTimeout(
        () => setBlow((before) => ({ ...before, stage: "rest" })),
        BETWEEN_BLOWS_MS,
      );
    });
    return () => {
      stop();
      clearTimeout(timer);
    };
  }, [patientId]);
  const { x, y, stage } = blow;
  const figures = [
    ["Time", fixed(x.at(-1), 1, "s")],
    ["Air blown out", fixed(y.at(-1), 1, "L")],
  ];
  const ready = blowsDone
    ? "Rest. When you are ready, breathe in fully and blow again."
    : "Breathe in fully, then blast the air out.";
  const words = {
    rest: ready,
    in: "Breathe in… all the way.",
    out: "Blow! Keep going, keep going…",
  };
  return html`
    <p class="coach ${stage === "out" ? "blowing" : ""}" role="status">${words[stage]}</p>
    <${CurvePlot} title="Your blow" xLabel="Seconds" yLabel="Litres" targets=${[]} least=${[8, 3]}
      lines=${[{ x, y, chosen: true }]} />
    <${Figures} items=${figures} />
  `;
}
