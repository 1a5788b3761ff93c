/** The server's time. Ages never depend on this computer's clock being right. */

import { cell } from "./cell.js";

const SAMPLES_KEPT = 6;
/** @type {number[]} */
let offsetsMs = [];
let offsetMs = 0;
let wallBaseMs = Date.now() - performance.now();

export const serverNow = () => Date.now() + offsetMs;

/**
 * A message only ever arrives late, so the largest recent offset is the truest.
 * @param {number} serverMs
 */
export function noteServerTime(serverMs) {
  if (!Number.isFinite(serverMs)) return;
  const baseMs = Date.now() - performance.now();
  // The computer slept or its clock was set: earlier samples no longer apply.
  if (Math.abs(baseMs - wallBaseMs) > 2000) offsetsMs = [];
  wallBaseMs = baseMs;
  offsetsMs = [...offsetsMs.slice(1 - SAMPLES_KEPT), serverMs - Date.now()];
  offsetMs = Math.max(...offsetsMs);
}

/** Changes once a second, for whatever shows an age. */
export const tick = cell(0);
setInterval(() => tick.set(tick.get() + 1), 1000);
