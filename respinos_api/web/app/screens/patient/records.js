/** A patient's sessions: monitoring, spirometry and imports. */

import { get, patch, remove } from "../../api/client.js";
import { askForImport } from "../../clinical/import.js";
import { Trends } from "../../clinical/trends.js";
import { counted, duration, fixed, MINUTE_MS, sentence, when } from "../../format.js";
import { serverNow } from "../../state/clock.js";
import { Button } from "../../ui/button.js";
import { ask } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Loaded, useLoad, usePages, useReloadOn } from "../../ui/loading.js";
import { Card, Empty, Figures, Table } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";
import { VITALS } from "../../vitals.js";

/** @param {Api.SessionRecord} record */
function periodOf({ started_at, ended_at }) {
  const endMs = ended_at ? Date.parse(ended_at) + 1000 : serverNow();
  return { lengthMs: Math.max(endMs - Date.parse(started_at), MINUTE_MS), endMs };
}

/** @param {{ row: Api.WardRow, record: Api.SessionRecord }} props */
function Session({ row, record }) {
  const [zoomed, setZoomed] = useState(null);
  const { kind, started_at, summary, note } = record;
  const figures = VITALS.flatMap(({ key, name, unit, digits }) => {
    const of = summary?.[key];
    return of
      ? [
          [
            name,
            fixed(of.mean, digits, unit),
            `mean; ${fixed(of.min, digits)} to ${fixed(of.max, digits)}`,
          ],
        ]
      : [];
  });
  const actions = html`${zoomed && html`<${Button} look="small" onClick=${() => setZoomed(null)}>Whole record<//>`}
    <a class="button small" href="#/patients/${row.patient.id}/records">All records</a>`;
  return html`<${Card} title="${sentence(kind)} from ${when(started_at, "moment", row.patient.timezone)}"
    note=${counted(summary?.readings ?? 0, "reading")} actions=${actions}>
    ${note && html`<p>${note}</p>`}
    <${Figures} items=${figures} />
    <${Trends} row=${row} period=${zoomed ?? periodOf(record)} onChange=${setZoomed} />
  <//>`;
}

/** @param {{ row: Api.WardRow, id: string }} props */
function OneRecord({ row, id }) {
  const load = useLoad(id, () => get(`/patients/${row.patient.id}/records/${id}`));
  return html`<${Loaded} from=${load}>${() => html`<${Session} row=${row} record=${load.data} />`}<//>`;
}

/** @param {{ row: Api.WardRow }} props */
function AllRecords({ row: { patient } }) {
  const base = `/patients/${patient.id}`;
  const pages = usePages(`${base}/records`);
  useReloadOn(pages, "record changed", patient.id);
  /** @param {Api.SessionRecord} record */
  const annotate = ({ id, note }) =>
    ask({
      title: "Note on this record",
      action: "Save",
      body: html`<${Field} multiline label="Note" name="note" rows="3" maxlength="4000" initial=${note} />`,
      onSubmit: (answers) =>
        patch(`/records/${id}`, { note: answers.text("note") }).then(pages.reload),
    });
  /** @param {Api.SessionRecord} record */
  const withdraw = ({ id, kind }) =>
    ask({
      title: "Withdraw this record?",
      action: "Withdraw",
      danger: true,
      body: html`<p>It leaves every list and report. ${kind === "import" ? "The readings that it added go too." : "A device's readings stay."}</p>`,
      onSubmit: () => remove(`/records/${id}`).then(pages.reload),
    });
  /** @type {Ui.Column<Api.SessionRecord & Partial<Api.PhaseResult>>[]} */
  const columns = [
    [
      "Started",
      ({ id, kind, started_at }) =>
        html`<a href="#${base}/${kind === "spirometry" ? kind : "records"}/${id}">${when(started_at, "moment", patient.timezone)}</a>`,
    ],
    ["Kind", (record) => sentence(record.kind)],
    [
      "Summary",
      ({ value, started_at, ended_at }) =>
        value
          ? `FEV1 ${fixed(value.FEV1, 2, "L")}, FVC ${fixed(value.FVC, 2, "L")}`
          : ended_at
            ? `Lasted ${duration(Date.parse(ended_at) - Date.parse(started_at))}`
            : "Running",
    ],
    ["Note", ({ note }) => html`<bdi>${note ?? "–"}</bdi>`],
    [
      "",
      (record) => html`<${Button} look="small quiet" onClick=${() => annotate(record)}>Note<//>
        <${Button} look="small quiet" onClick=${() => withdraw(record)}>Withdraw<//>`,
    ],
  ];
  const actions = html`<${Button} icon="upload" onClick=${() => askForImport(patient, pages.reload)}>Import a file<//>`;
  const empty = html`<${Empty} title="No records yet">A session becomes one when it ends. You can also import a home oximeter's file.<//>`;
  return html`<${Card} title="Records" actions=${actions}>
    <${Loaded} from=${pages} empty=${empty}>${() => html`<${Table} label="Sessions" rows=${pages.data} columns=${columns} />`}<//>
  <//>`;
}

/** @param {{ row: Api.WardRow, path: string[] }} props */
export function Records({ row, path: [id] }) {
  return id
    ? html`<${OneRecord} key=${id} row=${row} id=${id} />`
    : html`<${AllRecords} row=${row} />`;
}
