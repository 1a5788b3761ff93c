/** What a clinician does about an alert, and its badge. */

import { alertName, isSnoozed } from "../alerts.js";
import { getAll, post } from "../api/client.js";
import { me } from "../api/session.js";
import { serverNow } from "../state/clock.js";
import { applyEvent } from "../state/ward.js";
import { Button } from "../ui/button.js";
import { ask } from "../ui/dialog.js";
import { Field } from "../ui/form.js";
import { Badge } from "../ui/surfaces.js";
import { html } from "../view.js";

const SNOOZES = [
  ["10", "10 minutes"],
  ["30", "30 minutes"],
  ["60", "1 hour"],
  ["240", "4 hours"],
];

/**
 * @param {Api.Alert} alert
 * @param {string} action
 * @param {object} [body]
 */
async function act({ id, patient_id }, action, body) {
  applyEvent({ type: "alert", patient_id, data: await post(`/alerts/${id}/${action}`, body) });
}

/** @param {Api.Alert} alert */
export const acknowledge = (alert) => act(alert, "acknowledge");

/**
 * @param {Api.Alert} alert
 * @param {string} verb
 * @param {Ui.Children} fields
 * @param {(answers: Ui.Answers) => object} [bodyOf]
 */
function askTo(alert, verb, fields, bodyOf) {
  ask({
    title: `${verb}: ${alertName(alert.kind)}`,
    action: verb,
    body: html`${fields}<${Field} multiline label="Note (optional)" name="note" rows="3" maxlength="4000" />`,
    onSubmit: (answers) =>
      act(alert, verb.toLowerCase(), { ...bodyOf?.(answers), note: answers.text("note") }),
  });
}

/** @param {Api.Alert} alert */
async function assign(alert) {
  /** @type {Api.User[]} */
  const team = await getAll(`/patients/${alert.patient_id}/care-team`);
  const myId = me.get()?.id;
  const others = team.filter((user) => user.id !== myId && !user.disabled);
  const options = [[myId, "Me"], ...others.map((user) => [user.id, user.name]), ["", "Nobody"]];
  const field = html`<${Field} label="To" name="user_id" options=${options} initial=${alert.assignee_id} />`;
  askTo(alert, "Assign", field, (answers) => ({ user_id: answers.text("user_id") }));
}

/** @param {Api.Alert} alert */
function snooze(alert) {
  const field = html`<${Field} label="For" name="minutes" options=${SNOOZES} initial="30"
    hint="It speaks up again at once if the patient gets worse." />`;
  askTo(alert, "Snooze", field, (answers) => ({ minutes: answers.number("minutes") }));
}

/** @param {Api.Alert} alert */
const resolve = (alert) =>
  askTo(alert, "Resolve", html`<p class="hint">If the breach goes on, a new alert opens.</p>`);

/** @param {{ alert: Api.Alert }} props */
export function AlertActions({ alert }) {
  if (alert.state === "resolved") return null;
  const open = alert.state === "open";
  // The first button stays once it is pressed, so that it keeps the focus and nothing moves.
  return html`<div class="actions">
    <${Button} look="small answer ${open ? "primary" : "quiet"}" onClick=${() => open && acknowledge(alert)}>
      ${open ? "Acknowledge" : "Acknowledged"}
    <//>
    <${Button} look="small" onClick=${() => assign(alert)}>Assign<//>
    <${Button} look="small" onClick=${() => snooze(alert)}>Snooze<//>
    <${Button} look="small" onClick=${() => resolve(alert)}>Resolve<//>
  </div>`;
}

/** @param {{ alert: Api.Alert }} props */
export function AlertBadge({ alert }) {
  const snoozed = alert.state !== "resolved" && isSnoozed(alert, serverNow());
  const icon = snoozed ? "clock" : alert.state === "open" ? undefined : "check";
  return html`<${Badge} tone=${icon ? "plain" : alert.severity} icon=${icon}>
    ${alertName(alert.kind)}<span class="unseen">, ${alert.severity}, ${snoozed ? "snoozed" : alert.state}</span>
  <//>`;
}
