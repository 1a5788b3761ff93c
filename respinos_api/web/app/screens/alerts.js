/** Every alert of my patients: those that are running, then those that have ended. */

import { byUrgency } from "../alerts.js";
import { me } from "../api/session.js";
import { AlertHistory, AlertList } from "../clinical/alert-list.js";
import { useCell } from "../state/cell.js";
import { unresolved } from "../state/ward.js";
import { Choice } from "../ui/form.js";
import { Card, Empty, PageHead } from "../ui/surfaces.js";
import { html, useState } from "../view.js";
import { WardLoaded } from "./ward/ward.js";

const WHOSE = [
  ["all", "All"],
  ["mine", "Assigned to me"],
];

export function AlertsScreen() {
  const [whose, setWhose] = useState("all");
  const alerts = useCell(unresolved)
    .filter((alert) => whose === "all" || alert.assignee_id === me.get()?.id)
    .sort(byUrgency);
  const filter = html`<${Choice} label="Show" options=${WHOSE} value=${whose} onPick=${setWhose} />`;
  return html`
    <${PageHead} title="Alerts" />
    <${WardLoaded}>
      ${() => html`
        <${Card} title="Active" note="Unanswered and critical ones first." actions=${filter}>
          ${
            alerts.length
              ? html`<${AlertList} key=${whose} alerts=${alerts} />`
              : html`<${Empty} icon="good" title="No active alert">New ones appear here by themselves.<//>`
          }
        <//>
        <${AlertHistory} />`}
    <//>
  `;
}
