/** Bringing in a home oximeter's file. */

import { post } from "../api/client.js";
import { counted, when } from "../format.js";
import { Button } from "../ui/button.js";
import { ask, closeDialog, openDialog } from "../ui/dialog.js";
import { Field } from "../ui/form.js";
import { Figures, Notice } from "../ui/surfaces.js";
import { html } from "../view.js";

const DATE_ORDERS = [
  ["", "Work it out from the file"],
  ["dmy", "Day first (31/01)"],
  ["mdy", "Month first (01/31)"],
];

/** @param {{ result: Api.ImportResult }} props */
function Outcome({ result }) {
  const figures = [
    ["Imported", result.imported.toLocaleString(), "readings"],
    ["Skipped", result.skipped.toLocaleString(), "rows"],
  ];
  const { started_at, ended_at, timezone } = result;
  return html`<${Figures} items=${figures} />
    ${started_at && ended_at && html`<p>From ${when(started_at, "full", timezone)} to ${when(ended_at, "full", timezone)}.</p>`}
    <ul class="hint">
      ${result.reasons.map(({ reason, rows }) => html`<li>${counted(rows, "row")}: ${reason}</li>`)}
    </ul>
    ${result.notes.map((note) => html`<${Notice} tone="warning">${note}<//>`)}
    <div><${Button} look="primary" onClick=${closeDialog}>Done<//></div>`;
}

/**
 * @param {Api.WardPatient} patient
 * @param {() => unknown} [onDone]
 */
export function askForImport(patient, onDone) {
  ask({
    title: "Import an oximeter's file",
    action: "Import",
    body: html`
      <${Field} label="File" name="file" type="file" required
        hint="As the oximeter's program saved it, or a CSV from Respinos. Its times are read as ${patient.timezone}." />
      <${Field} label="Dates in the file" name="date_order" options=${DATE_ORDERS} />
    `,
    async onSubmit(answers) {
      const result = await post(`/patients/${patient.id}/imports`, answers.data);
      openDialog("Import finished", html`<${Outcome} result=${result} />`);
      await onDone?.();
    },
  });
}
