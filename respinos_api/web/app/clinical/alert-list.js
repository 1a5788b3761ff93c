/** Alerts with their state, what was done about them, and what can be done. */

import { isSnoozed } from "../alerts.js";
import { getAll } from "../api/client.js";
import { me } from "../api/session.js";
import { duration, sentence, when } from "../format.js";
import { serverNow } from "../state/clock.js";
import { patientName } from "../state/ward.js";
import { Loaded, useLoad, usePages, useReloadOn } from "../ui/loading.js";
import { useSteadyOrder } from "../ui/steady-order.js";
import { Card, Empty } from "../ui/surfaces.js";
import { html, useState } from "../view.js";
import { AlertActions, AlertBadge } from "./alert-actions.js";

/**
 * @param {Api.Alert} alert
 * @param {string | undefined} timeZone
 */
function factsOf(alert, timeZone) {
  const { severity, state, started_at, resolved_at, snoozed_until, assignee_id } = alert;
  const lasted = resolved_at && duration(Date.parse(resolved_at) - Date.parse(started_at));
  const running = state !== "resolved";
  return [
    `${sentence(severity)}, ${state}${lasted ? ` after ${lasted}` : ""}`,
    `began ${when(started_at, "moment", timeZone)}`,
    alert.past ? "learnt of afterwards" : running && !alert.paged && "a recurrence, so silent",
    running && alert.escalation > 0 && "escalated",
    running &&
      isSnoozed(alert, serverNow()) &&
      `snoozed until ${when(snoozed_until ?? 0, "time", timeZone)}`,
    running && assignee_id && `assigned to ${assignee_id === me.get()?.id ? "you" : "a colleague"}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** @param {{ alert: Api.Alert, timeZone?: string }} props */
function Steps({ alert, timeZone }) {
  const team = useLoad(alert.patient_id, () => getAll(`/patients/${alert.patient_id}/care-team`));
  /** @param {string} id */
  const nameOf = (id) =>
    id === me.get()?.id
      ? "you"
      : (team.data?.find((user) => user.id === id)?.name ?? "someone outside the care team");
  return html`<${Loaded} from=${team}>
    ${() => html`<ol class="history">
      ${alert.history.map(
        ({ at, action, user_id, note }) =>
          html`<li>${when(at, "full", timeZone)}: ${sentence(action)}${user_id && html` by <bdi>${nameOf(user_id)}</bdi>`}${note && html`. <bdi>${note}</bdi>`}</li>`,
      )}
      ${alert.assignee_id && html`<li>Now assigned to <bdi>${nameOf(alert.assignee_id)}</bdi></li>`}
    </ol>`}
  <//>`;
}

/** @param {{ alert: Api.Alert, timeZone?: string }} props */
function Entry({ alert, timeZone }) {
  const [open, setOpen] = useState(false);
  const { patient_id, detail, note, history } = alert;
  return html`<li data-key=${alert.id}>
    <div>
      <p>
        <${AlertBadge} alert=${alert} />${" "}
        ${!timeZone && html`<a href="#/patients/${patient_id}"><strong><bdi>${patientName(patient_id)}</bdi></strong></a>${" "}`}
        ${detail}
      </p>
      ${note && html`<p class="hint">“<bdi>${note}</bdi>”</p>`}
      ${
        history.length
          ? html`<details onToggle=${(/** @type {{ currentTarget: HTMLDetailsElement }} */ event) => setOpen(event.currentTarget.open)}>
              <summary class="hint">${factsOf(alert, timeZone)}</summary>
              ${open && html`<${Steps} alert=${alert} timeZone=${timeZone} />`}
            </details>`
          : html`<p class="hint">${factsOf(alert, timeZone)}</p>`
      }
    </div>
    <${AlertActions} alert=${alert} />
  </li>`;
}

/**
 * Without `timeZone` it is a list of several patients' alerts, and names each patient.
 * @param {{ alerts: Api.Alert[], timeZone?: string }} props
 */
export function AlertList({ alerts, timeZone }) {
  const byId = new Map(alerts.map((alert) => [alert.id, alert]));
  const [ids, handlers] = useSteadyOrder([...byId.keys()], "");
  return html`<ul class="entries" ...${handlers}>
    ${ids.map((id) => byId.has(id) && html`<${Entry} key=${id} alert=${byId.get(id)} timeZone=${timeZone} />`)}
  </ul>`;
}

/** @param {{ patient?: Api.WardPatient }} props One patient's alerts, or everyone's resolved ones. */
export function AlertHistory({ patient }) {
  const pages = usePages(
    "/alerts",
    patient ? { patient_id: patient.id } : { state: "resolved", limit: 20 },
  );
  useReloadOn(pages, "alert", patient?.id);
  const empty = html`<${Empty} icon="good" title="None so far">An alert opens when a vital sign stays outside its limits.<//>`;
  return html`<${Card} title=${patient ? "All alerts" : "Resolved"} note="Newest first.">
    <${Loaded} from=${pages} empty=${empty}>${() => html`<${AlertList} alerts=${pages.data} timeZone=${patient?.timezone} />`}<//>
  <//>`;
}
