/** The strip above every screen: the connection, the most urgent alert, and the alarm's sound. */

import { alertName, byUrgency, isSounding } from "../alerts.js";
import { connection } from "../api/live.js";
import { counted, MINUTE_MS, when } from "../format.js";
import { prepareSound, sound, soundBlocked } from "../state/alarm.js";
import { useCell } from "../state/cell.js";
import { serverNow, tick } from "../state/clock.js";
import { order, patientName, unresolved, wardFailure } from "../state/ward.js";
import { Button } from "../ui/button.js";
import { Icon } from "../ui/icon.js";
import { html, useLayoutEffect, useState } from "../view.js";

const PAUSE_MS = 2 * MINUTE_MS;
/** A restart of the server is over sooner, and is not worth a sound. */
const LOST_SOUNDS_AFTER_MS = 20_000;

/**
 * @param {{ sounding: Api.Alert[], lostTooLong: boolean }} props
 */
function Alarm({ sounding, lostTooLong }) {
  const blocked = useCell(soundBlocked);
  const [pause, setPause] = useState({ untilMs: 0, causes: /** @type {string[]} */ ([]) });
  const causes = sounding.map((alert) => `${alert.id} ${alert.history.length}`);
  if (lostTooLong) causes.push("lost");
  // A pause covers only what was sounding when it began: anything new is heard at once.
  const paused = serverNow() < pause.untilMs && causes.every((each) => pause.causes.includes(each));
  const urgency = sounding[0]?.severity ?? (lostTooLong ? "lost" : null);
  useLayoutEffect(() => {
    prepareSound();
    return () => sound(null);
  }, []);
  useLayoutEffect(() => sound(paused ? null : urgency), [paused, urgency]);

  if (blocked) {
    return html`<${Button} look="small danger" icon="silent" onClick=${() => prepareSound().resume()}>
      <span>Sound blocked<span class="wide-only"> by the browser: click to allow the alarm</span></span>
    <//>`;
  }
  if (!urgency) return html`<span class="sound"><${Icon} name="sound" />Sound on</span>`;
  const toggle = () => setPause({ untilMs: paused ? 0 : serverNow() + PAUSE_MS, causes });
  return html`<${Button} look="small" icon=${paused ? "silent" : "sound"} onClick=${toggle}>
    ${paused ? "Resume sound" : html`<span>Pause<span class="wide-only"> sound for 2 min</span></span>`}
  <//>`;
}

/**
 * @param {boolean} staff
 * @param {Api.Alert[]} sounding
 * @returns {[look: string, icon: import("../ui/icon.js").IconName, text: Ui.Children]}
 */
function messageOf(staff, sounding) {
  const { status, sinceMs } = connection.get();
  /** @type {(what: string, next: string) => Ui.Children} */
  const trouble = (what, next) =>
    html`<strong>${what} at ${when(sinceMs, "time")}.</strong> Nothing here is live.<span class="wide-only"> ${next}</span>`;
  if (status === "lost") {
    return [
      "lost",
      "offline",
      trouble("Connection lost", "New alerts cannot reach you. Reconnecting…"),
    ];
  }
  if (status === "degraded") {
    return ["lost", "offline", trouble("Server fault", "Tell an administrator if this lasts.")];
  }
  if (staff && sounding.length) {
    const [{ patient_id, kind, severity }] = sounding;
    return [
      severity,
      severity,
      html`<a href="#/alerts"><strong>${counted(sounding.length, "alert")} waiting</strong></a>
        ${" · "}${alertName(kind)}: <a href="#/patients/${patient_id}"><bdi>${patientName(patient_id)}</bdi></a>`,
    ];
  }
  if (wardFailure.get())
    return ["warning", "warning", "Scores and alerts may be out of date. Trying again…"];
  if (status === "connecting" || !order.get()) return ["plain", "clock", "Connecting…"];
  return ["good", "good", staff ? "Live. No alarm is sounding." : "Connected to Respinos."];
}

/** @param {{ staff: boolean }} props */
export function StatusStrip({ staff }) {
  const { sinceMs } = useCell(connection);
  useCell(tick);
  useCell(wardFailure);
  const nowMs = serverNow();
  const sounding = useCell(unresolved)
    .filter((alert) => isSounding(alert, nowMs))
    .sort(byUrgency);
  const [look, icon, text] = messageOf(staff, sounding);
  const lostTooLong = look === "lost" && nowMs - sinceMs > LOST_SOUNDS_AFTER_MS;
  return html`<section class="strip ${look}" aria-label="Status">
    <p class="message" role="alert"><${Icon} name=${icon} /><span>${text}</span></p>
    ${staff && html`<${Alarm} sounding=${sounding} lostTooLong=${lostTooLong} />`}
  </section>`;
}
