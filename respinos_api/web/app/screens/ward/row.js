/** One patient of the ward. Far from the viewport it is only a name, and costs nothing. */

import { byUrgency } from "../../alerts.js";
import { AlertBadge, acknowledge } from "../../clinical/alert-actions.js";
import { DeviceState } from "../../clinical/device-state.js";
import { News2Score } from "../../clinical/news2.js";
import { VitalValue } from "../../clinical/vital-value.js";
import { sentence } from "../../format.js";
import { useCell } from "../../state/cell.js";
import { tick } from "../../state/clock.js";
import { Button } from "../../ui/button.js";
import { html, useLayoutEffect, useRef, useState } from "../../view.js";
import { VITALS } from "../../vitals.js";

const ALERTS_SHOWN = 4;

/** @type {WeakMap<Element, (near: boolean) => void>} */
const listeners = new WeakMap();
const viewport = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) listeners.get(target)?.(isIntersecting);
  },
  { rootMargin: "300px" },
);

/** @param {Api.WardPatient} patient */
export const describePatient = (patient) =>
  [
    `${sentence(patient.sex)}, ${patient.age_y}`,
    patient.on_oxygen && "on oxygen",
    patient.simulated && !/simulated/i.test(patient.name) && "simulated",
  ]
    .filter(Boolean)
    .join(" · ");

/** @param {{ source: import("../../state/cell.js").Cell<Api.WardRow>, onAnswered: () => void }} props */
function Details({ source, onAnswered }) {
  const row = useCell(source);
  useCell(tick);
  const alerts = row.alerts.toSorted(byUrgency);
  const shown = alerts.slice(0, ALERTS_SHOWN);
  // One click answers only what the user can read.
  const open = shown.filter((alert) => alert.state === "open");
  const device = row.devices.find((each) => each.online) ?? row.devices[0];
  async function answer() {
    onAnswered();
    await Promise.all(open.map(acknowledge));
  }
  return html`
    <p class="about hint">${describePatient(row.patient)}</p>
    <${News2Score} score=${row.news2} />
    ${VITALS.map(
      (vital) =>
        html`<${VitalValue} key=${vital.key} vital=${vital} row=${row} label=${vital.short} />`,
    )}
    <div class="alerts" data-waiting=${open[0]?.severity}>
      <div>
        ${shown.map((alert) => html`<${AlertBadge} key=${alert.id} alert=${alert} />`)}
        ${alerts.length > ALERTS_SHOWN && html`<span class="hint">+${alerts.length - ALERTS_SHOWN}</span>`}
      </div>
      ${
        open.length > 0 &&
        html`<${Button} look="small" label="Acknowledge for ${row.patient.name}" onClick=${answer}>Acknowledge<//>`
      }
    </div>
    <div class="device">
      ${device ? html`<${DeviceState} state=${device} />` : html`<span class="hint">No device</span>`}
    </div>
  `;
}

/** @param {{ source: import("../../state/cell.js").Cell<Api.WardRow>, name: string }} props */
export function WardRow({ source, name }) {
  const element = useRef(/** @type {HTMLElement | null} */ (null));
  const [near, setNear] = useState(false);
  useLayoutEffect(() => {
    const item = /** @type {HTMLElement} */ (element.current);
    listeners.set(item, (isNear) => setNear(isNear || item.contains(document.activeElement)));
    viewport.observe(item);
    return () => viewport.unobserve(item);
  }, []);
  const { id } = source.get().patient;
  // The button is about to go, so the focus moves to something that stays.
  const keepFocus = () => element.current?.querySelector("a")?.focus({ preventScroll: true });
  return html`<li class="ward-row" data-key=${id} ref=${element}>
    <a class="who" href="#/patients/${id}" title=${name}><bdi>${name}</bdi></a>
    ${near && html`<${Details} source=${source} onAnswered=${keepFocus} />`}
  </li>`;
}
