/** A patient's own results in plain words, and their chat. */

import { get } from "../../api/client.js";
import { Chat } from "../../clinical/chat.js";
import { Downloads } from "../../clinical/downloads.js";
import { askForImport } from "../../clinical/import.js";
import { PeriodPicker } from "../../clinical/period.js";
import { exportPatient } from "../../clinical/privacy.js";
import { isSound, RecordCurves } from "../../clinical/spirometry-result.js";
import { Trends } from "../../clinical/trends.js";
import { DAY_MS, fixed, when } from "../../format.js";
import { Button } from "../../ui/button.js";
import { Loaded, useLoad, usePages, useReloadOn } from "../../ui/loading.js";
import { Card, Empty, Figures, Notice, PageHead } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";
import { CareTeam } from "../patient/details.js";
import { Fev1Trend } from "../patient/spirometry.js";

/** @param {{ patient: Api.WardPatient, id: string }} props */
function PlainResult({ patient, id }) {
  const load = useLoad(id, () => get(`/patients/${patient.id}/records/${id}`));
  useReloadOn(load, "record", patient.id);
  /** @param {Api.SpirometryRecord} record */
  function show(record) {
    const { value, interpretation, reference, grade, post, started_at } = record;
    const normals = reference.gli_global_2022;
    /** @type {(label: string, key: "FEV1" | "FVC") => unknown[]} */
    const figure = (label, key) => {
      const percent = normals?.[key].pct_predicted;
      const notes = [
        percent != null && `${fixed(percent)}% of what is typical for you`,
        post && `${fixed(post.value[key], 2, "L")} after your inhaler`,
      ];
      return [`${label} (${key})`, fixed(value[key], 2, "L"), notes.filter(Boolean).join("; ")];
    };
    return html`<${Card} title="Your breathing test" note=${when(started_at, "moment", patient.timezone)}>
      <${Notice} tone=${interpretation?.pattern === "normal" ? "good" : "plain"}>
        ${interpretation?.plain ?? "These numbers cannot be compared with typical ones. Your care team will go through them with you."}
      <//>
      ${
        !isSound(grade) &&
        html`<${Notice} tone="warning">There were too few good, matching blows to be sure of these numbers. Try again when you have rested.<//>`
      }
      <${Figures} items=${[figure("In the first second", "FEV1"), figure("In the whole blow", "FVC")]} />
      <details><summary>Show the curves</summary><div class="stack"><${RecordCurves} record=${record} normals=${normals} /></div></details>
    <//>`;
  }
  return html`<${Loaded} from=${load}>${show}<//>`;
}

/** @param {{ row: Api.WardRow, path: string[] }} props */
export function OwnResults({ row, path: [asked] }) {
  const { patient } = row;
  const [period, setPeriod] = useState({ lengthMs: DAY_MS, endMs: null });
  /** @type {ReturnType<typeof usePages<Api.SpirometryRecord>>} */
  const tests = usePages(`/patients/${patient.id}/spirometry`, { limit: 30 });
  useReloadOn(tests, "record", patient.id);
  const none = html`<div class="panel"><${Empty} icon="breath" title="No breathing test yet"><a href="#/test">Take your first one</a><//></div>`;
  return html`
    <${PageHead} title="Results" />
    <${Loaded} from=${{ ...tests, more: null }} empty=${none}>
      ${(/** @type {Api.SpirometryRecord[]} */ all) => html`
        <${PlainResult} patient=${patient} id=${asked ?? all[0].id} />
        ${
          all.length > 1 &&
          html`<${Card} title="Your tests over time" note="Air blown out in the first second. Higher is better.">
            <${Fev1Trend} tests=${all} timeZone=${patient.timezone} />
          <//>`
        }`}
    <//>
    <${Card} title="Your readings">
      <${PeriodPicker} period=${period} onChange=${setPeriod} timeZone=${patient.timezone} />
      <${Trends} row=${row} period=${period} onChange=${setPeriod} />
    <//>
    <${Card} title="Your data">
      <div class="actions">
        <${Downloads} patientId=${patient.id} />
        <${Button} icon="download" onClick=${() => exportPatient(patient.id)}>Everything<//>
        <${Button} icon="upload" onClick=${() => askForImport(patient)}>Import a file<//>
      </div>
    <//>
  `;
}

/** @param {{ row: Api.WardRow }} props */
export function OwnChat({ row: { patient } }) {
  return html`
    <${PageHead} title="Chat" />
    <${Chat} patientId=${patient.id} note="Not for emergencies: your care team may not read this at once." />
    <${CareTeam} patientId=${patient.id} />
  `;
}
