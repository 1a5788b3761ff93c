/** A patient's spirometry tests, one of them in full, and the upload of a telephone test. */

import { get, post } from "../../api/client.js";
import { TimeChart } from "../../charts/time-chart.js";
import { Grades, SpirometryResult } from "../../clinical/spirometry-result.js";
import { fixed, HOUR_MS, when } from "../../format.js";
import { go } from "../../router.js";
import { Button } from "../../ui/button.js";
import { ask } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Loaded, useLoad, usePages, useReloadOn } from "../../ui/loading.js";
import { Card, Empty, Table } from "../../ui/surfaces.js";
import { html } from "../../view.js";

/** @param {Api.WardRow} row */
function askForCall({ patient, devices }) {
  const options = [
    ...devices
      .filter((device) => device.kind === "telespirometer")
      .map(({ id, name }) => [id, name]),
    ["", "Unknown"],
  ];
  ask({
    title: "Upload a telephone test",
    action: "Upload",
    body: html`
      <${Field} label="Recording of the call" name="file" type="file" accept=".wav,audio/*" required hint="A WAV file with one blow." />
      <${Field} label="Telespirometer" name="device_id" options=${options}
        hint="Without a calibrated device there are no litres, only FEV1/FVC." />
    `,
    async onSubmit(answers) {
      if (!answers.text("device_id")) answers.data.delete("device_id");
      const record = await post(`/patients/${patient.id}/phone-spirometry`, answers.data);
      go(`/patients/${patient.id}/spirometry/${record.id}`);
    },
  });
}

/** @param {{ id: string, patient: Api.WardPatient }} props */
function Test({ id, patient }) {
  const load = useLoad(id, () => get(`/patients/${patient.id}/records/${id}`));
  useReloadOn(load, "record", patient.id);
  return html`<${Loaded} from=${load}>
    ${(/** @type {Api.SpirometryRecord} */ record) =>
      html`<${SpirometryResult} record=${record} title="Test of ${when(record.started_at, "moment", patient.timezone)}" />`}
  <//>`;
}

/** @param {{ tests: Api.SpirometryRecord[], timeZone: string }} props */
export function Fev1Trend({ tests, timeZone }) {
  const points = tests
    .filter((test) => test.value.FEV1 !== null)
    .map((test) => ({ ms: Date.parse(test.started_at), value: test.value.FEV1 }))
    .reverse();
  if (points.length < 2) return null;
  const span = {
    fromMs: points[0].ms - 6 * HOUR_MS,
    toMs: points[points.length - 1].ms + 6 * HOUR_MS,
  };
  return html`<${TimeChart} dots title="FEV1" unit="L" token="accent" digits=${2} leastSpan=${0.6}
    points=${points} gapMs=${Infinity} span=${span} timeZone=${timeZone} />`;
}

/** @param {{ row: Api.WardRow, path: string[] }} props */
export function Spirometry({ row, path: [asked] }) {
  const { patient } = row;
  const pages = usePages(`/patients/${patient.id}/spirometry`, { limit: 20 });
  useReloadOn(pages, "record changed", patient.id);
  const shown = asked ?? pages.data?.[0]?.id;
  /** @type {Ui.Column<Api.SpirometryRecord>[]} */
  const columns = [
    [
      "Test",
      ({ id, started_at }) => {
        const text = when(started_at, "moment", patient.timezone);
        return id === shown
          ? html`<strong>${text}</strong>`
          : html`<a href="#/patients/${patient.id}/spirometry/${id}">${text}</a>`;
      },
    ],
    ["FEV1", (test) => fixed(test.value.FEV1, 2, "L")],
    ["Quality", (test) => html`<${Grades} grade=${test.grade} />`],
  ];
  const upload = html`<${Button} look="small" icon="upload" onClick=${() => askForCall(row)}>Telephone test<//>`;
  const list = html`<${Card} title="All tests" actions=${upload}>
    <${Loaded} from=${pages} empty=${html`<${Empty} icon="breath" title="No tests yet">The patient starts one from their phone, or you can upload a recorded call.<//>`}>
      ${() => html`<${Fev1Trend} tests=${pages.data} timeZone=${patient.timezone} />
        <${Table} compact label="Tests" rows=${pages.data} columns=${columns} />`}
    <//>
  <//>`;
  if (!shown) return list;
  return html`<div class="split"><div class="stack"><${Test} id=${shown} patient=${patient} /></div>${list}</div>`;
}
