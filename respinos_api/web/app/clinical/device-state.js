/** Whether a device is there, what it is doing, and its battery. */

import { duration, sentence } from "../format.js";
import { serverNow } from "../state/clock.js";
import { Icon } from "../ui/icon.js";
import { html } from "../view.js";

const LOW_BATTERY_PCT = 20;

/** @type {Record<string, string>} */
export const DEVICE_KINDS = {
  respinos: "Respinos monitor",
  telespirometer: "Telespirometer",
  apnoea_monitor: "Apnoea monitor",
  six_parameter: "Six-parameter monitor",
  patch: "Breathing and cough patch",
};

/** @param {{ percent: number }} props */
function Battery({ percent }) {
  const low = percent <= LOW_BATTERY_PCT;
  return html`<span class="battery ${low ? "warning" : "plain"}">
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d="M2 7h17v10H2zM22 11v2" /><rect x="4.5" y="9.5" height="5" width=${0.12 * percent} />
    </svg>
    <span class="unseen">Battery </span>${Math.round(percent)}%${low && " low"}
  </span>`;
}

/** @param {{ state: Api.Presence | null | undefined }} props */
export function DeviceState({ state }) {
  if (!state?.online) {
    const seen = state?.last_seen;
    return html`<span class="device-state">
      <span><${Icon} name="offline" />${seen ? "Offline" : "Not yet seen"}</span>
      ${seen && html`<span class="hint">${duration(serverNow() - Date.parse(seen))} ago</span>`}
    </span>`;
  }
  return html`<span class="device-state">
    <span><i class="dot ${state.mode}"></i>${sentence(state.mode ?? "online")}</span>
    ${state.battery != null && html`<${Battery} percent=${state.battery} />`}
  </span>`;
}
