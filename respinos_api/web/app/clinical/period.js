/** A period to look at: one that ends now and moves with the clock, or one in the past. */

import { DAY_MS, HOUR_MS, iso, MINUTE_MS, when } from "../format.js";
import { serverNow } from "../state/clock.js";
import { Button } from "../ui/button.js";
import { Choice } from "../ui/form.js";
import { html } from "../view.js";

/** @typedef {{ lengthMs: number, endMs: number | null }} Period */

/** @type {[lengthMs: number, label: string][]} */
const LENGTHS = [
  [10 * MINUTE_MS, "10 min"],
  [HOUR_MS, "1 h"],
  [6 * HOUR_MS, "6 h"],
  [DAY_MS, "24 h"],
  [7 * DAY_MS, "7 d"],
  [30 * DAY_MS, "30 d"],
  [182 * DAY_MS, "6 mo"],
];

/** @type {(period: Period) => Ui.Span} */
export function spanOf({ lengthMs, endMs }) {
  const toMs = endMs ?? serverNow();
  return { fromMs: toMs - lengthMs, toMs };
}

/** @param {Ui.Span} span */
export const queryOf = ({ fromMs, toMs }) => ({ since: iso(fromMs), until: iso(toMs) });

/**
 * A period that ends now is fetched again about as often as its chart would change.
 * @param {Period} period
 */
export const refreshMsOf = ({ lengthMs, endMs }) =>
  endMs === null ? Math.min(Math.max(lengthMs / 240, 5000), MINUTE_MS) : undefined;

/** @param {{ period: Period, onChange: (period: Period) => void, timeZone: string }} props */
export function PeriodPicker({ period, onChange, timeZone }) {
  const { lengthMs, endMs } = period;
  const { fromMs, toMs } = spanOf(period);
  /** @param {number} ms */
  const moveTo = (ms) => onChange({ lengthMs, endMs: ms + lengthMs / 2 > serverNow() ? null : ms });
  return html`<div class="toolbar">
    <${Choice} label="Period" value=${String(lengthMs)} options=${LENGTHS.map(([ms, label]) => [String(ms), label])}
      onPick=${(/** @type {string} */ ms) => onChange({ lengthMs: Number(ms), endMs })} />
    <div class="actions">
      <${Button} look="small" icon="left" label="Earlier" onClick=${() => moveTo(toMs - lengthMs)} />
      <span class="hint">${when(fromMs, "moment", timeZone)} to ${endMs === null ? "now" : when(toMs, "moment", timeZone)}</span>
      <${Button} look="small" icon="right" label="Later" disabled=${endMs === null} onClick=${() => moveTo(toMs + lengthMs)} />
      ${endMs !== null && html`<${Button} look="small" onClick=${() => moveTo(Infinity)}>Now<//>`}
    </div>
  </div>`;
}
