/** One patient, as their care team sees them. */

import { AlertHistory } from "../../clinical/alert-list.js";
import { Chat } from "../../clinical/chat.js";
import { Downloads } from "../../clinical/downloads.js";
import { News2Score } from "../../clinical/news2.js";
import { VitalTiles } from "../../clinical/vital-tiles.js";
import { when } from "../../format.js";
import { useCell } from "../../state/cell.js";
import { unreadMessages } from "../../state/unread.js";
import { rows } from "../../state/ward.js";
import { Empty, PageHead, Tabs } from "../../ui/surfaces.js";
import { html, useMemo } from "../../view.js";
import { describePatient } from "../ward/row.js";
import { WardLoaded } from "../ward/ward.js";
import { Details } from "./details.js";
import { Limits } from "./limits.js";
import { Nights } from "./nights.js";
import { Overview } from "./overview.js";
import { Records } from "./records.js";
import { Signals } from "./signals.js";
import { Spirometry } from "./spirometry.js";

/** @typedef {(props: { row: Api.WardRow, path: string[] }) => Ui.Children} Section */

/** @type {Section} */
const Alerts = ({ row }) => html`<${AlertHistory} patient=${row.patient} />`;
/** @type {Section} */
const TeamChat = ({ row }) =>
  html`<${Chat} patientId=${row.patient.id} note="The patient and the whole care team read this." />`;

/** @type {[key: string, label: string, view: Section][]} */
const SECTIONS = [
  ["overview", "Overview", Overview],
  ["spirometry", "Spirometry", Spirometry],
  ["nights", "Nights", Nights],
  ["signals", "Signals", Signals],
  ["alerts", "Alerts", Alerts],
  ["records", "Records", Records],
  ["chat", "Chat", TeamChat],
  ["limits", "Limits", Limits],
  ["details", "Details", Details],
];

/** @param {{ source: import("../../state/cell.js").Cell<Api.WardRow>, path: string[] }} props */
function Chart({ source, path }) {
  const row = useCell(source);
  const { patient, alerts, devices, news2, limits } = row;
  const unread = useCell(unreadMessages).get(patient.id);
  const [key, , view] = SECTIONS.find(([name]) => name === path[0]) ?? SECTIONS[0];
  /** @type {Record<string, number | undefined>} */
  const counts = { chat: unread, alerts: alerts.length };
  const tabs = SECTIONS.map(([name, label]) => [
    name,
    counts[name] ? `${label} (${counts[name]})` : label,
  ]);
  // A new reading alone redraws no section.
  const section = useMemo(
    () => html`<${view} row=${row} path=${path.slice(1)} />`,
    [patient, alerts, devices, news2, limits, path.join()],
  );
  const born = when(patient.birth_date, "date", "UTC");
  return html`
    <${PageHead} title=${patient.name} tab="Patient" lead="${describePatient(patient)} · born ${born} · times in ${patient.timezone}">
      <${Downloads} patientId=${patient.id} />
    <//>
    <${VitalTiles} row=${row}>
      <div class="total"><span class="name" aria-hidden="true">NEWS2</span><${News2Score} score=${news2} /></div>
    <//>
    <${Tabs} label="Patient" base="/patients/${patient.id}" tabs=${tabs} current=${key} />
    ${section}
  `;
}

/** @param {{ path: string[] }} props */
export function PatientScreen({ path: [id, ...path] }) {
  return html`<${WardLoaded}>
    ${() =>
      rows.has(id)
        ? html`<${Chart} source=${rows.get(id)} path=${path} />`
        : html`<${PageHead} title="Patient not found" />
            <${Empty} icon="person" title="This patient is not on your ward">
              They may have left your care. <a href="#/ward">Back to the ward</a>
            <//>`}
  <//>`;
}
