/** A patient's home screen: how things stand in plain words, and monitoring on or off. */

import { alertName, byUrgency } from "../../alerts.js";
import { VitalTiles } from "../../clinical/vital-tiles.js";
import { useCell } from "../../state/cell.js";
import { serverNow, tick } from "../../state/clock.js";
import { Card, Notice, PageHead } from "../../ui/surfaces.js";
import { html } from "../../view.js";
import { outside, STALE_AFTER_MS, VITALS } from "../../vitals.js";
import { Devices } from "../patient/devices.js";
import { spirometerOf } from "./test.js";

/** @type {Record<string, string>} */
const IN_PLAIN_WORDS = {
  spo2_low: "Your oxygen level is low.",
  hr_high: "Your pulse is fast.",
  hr_low: "Your pulse is slow.",
  rr_high: "You are breathing fast.",
  rr_low: "You are breathing slowly.",
  temperature_high: "You have a fever.",
  temperature_low: "Your temperature is low.",
  apnoea: "Your monitor raised an apnoea alarm.",
  device_silent: "Your device has stopped sending. Check that it is on and connected.",
  probe_off: "The sensor has come off. Put it back on.",
  low_battery: "Your device's battery is low. Charge it.",
  spirometry_missed: "You missed a daily breathing test. Take one when you can.",
};

/** @param {{ row: Api.WardRow }} props */
function Standing({ row: { alerts, values, limits } }) {
  useCell(tick);
  const running = alerts.filter((alert) => !alert.past).sort(byUrgency);
  if (running.length) {
    const seen = running.every((alert) => alert.state === "acknowledged");
    const critical = running.some((alert) => alert.severity === "critical");
    const sentences = new Set(
      running.map(({ kind }) => IN_PLAIN_WORDS[kind] ?? `${alertName(kind)}.`),
    );
    return html`<${Notice} tone=${critical ? "critical" : "warning"} urgent>
      <p><strong>${[...sentences].join(" ")}</strong></p>
      <p>Your care team has ${seen ? "" : "not yet "}seen this. If you feel unwell, do not wait: call them or your emergency number.</p>
    <//>`;
  }
  const sides = VITALS.flatMap(({ key }) => {
    const newest = values[key];
    const fresh = newest && serverNow() - Date.parse(newest.ts) <= STALE_AFTER_MS;
    return fresh ? [outside(newest.value, limits[key])] : [];
  });
  if (!sides.length) return html`<${Notice}>Nothing is being measured now.<//>`;
  return sides.some(Boolean)
    ? html`<${Notice} tone="warning">A reading is outside your limits. Sit still and check that the sensor is on properly.<//>`
    : html`<${Notice} tone="good">What is being measured now is within your limits.<//>`;
}

/** @param {{ row: Api.WardRow }} props */
export function Today({ row }) {
  return html`
    <${PageHead} title="Today" lead=${html`<bdi>${row.patient.name}</bdi>`} />
    <${Standing} row=${row} />
    <${VitalTiles} plain row=${row} />
    <${Devices} large row=${row} />
    ${
      spirometerOf(row) &&
      html`<${Card} title="Breathing test" note="Three good blows, with advice after each." actions=${html`<a class="button" href="#/test">Take a test</a>`} />`
    }
  `;
}
