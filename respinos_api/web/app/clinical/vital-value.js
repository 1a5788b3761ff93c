/** One vital sign's newest value: marked when outside its limits, and dated when stale. */

import { Sparkline } from "../charts/sparkline.js";
import { duration, fixed } from "../format.js";
import { serverNow } from "../state/clock.js";
import { Icon } from "../ui/icon.js";
import { html } from "../view.js";
import { outside, STALE_AFTER_MS } from "../vitals.js";

/** @param {{ vital: import("../vitals.js").Vital, row: Api.WardRow, label: string }} props */
export function VitalValue({ vital, row, label }) {
  const newest = row.values[vital.key];
  const ageMs = newest ? serverNow() - Date.parse(newest.ts) : 0;
  const stale = ageMs > STALE_AFTER_MS;
  const side = newest && outside(newest.value, row.limits[vital.key]);
  const critical = row.alerts.some(
    (alert) => alert.kind === `${vital.key}_${side}` && alert.severity === "critical",
  );
  const tone = critical ? "critical" : "warning";
  const look = !newest ? "absent" : stale ? "stale" : side ? `outside ${tone}` : "";
  return html`<div class="vital ${vital.key} ${look}">
    <span class="name">${label}</span>
    <span class="number">
      <b>${fixed(newest?.value, vital.digits)}</b>
      ${newest && html`<small>${vital.unit}</small>`}
      ${
        side &&
        html`<${Icon} name=${side === "low" ? "down" : "up"} /><span class="unseen">${side}</span>`
      }
    </span>
    ${!newest && html`<span class="age">No value</span>`}
    ${stale && html`<span class="age"><${Icon} name="clock" />${duration(ageMs)} ago</span>`}
    ${
      newest &&
      !stale &&
      html`<${Sparkline} values=${row.sparkline[vital.key]} leastSpan=${vital.leastSpan} />`
    }
  </div>`;
}
