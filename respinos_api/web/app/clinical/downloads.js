/** The PDF report and the CSV of readings, for a period. */

import { download } from "../api/client.js";
import { DAY_MS } from "../format.js";
import { Button } from "../ui/button.js";
import { ask } from "../ui/dialog.js";
import { Field } from "../ui/form.js";
import { html } from "../view.js";
import { queryOf, spanOf } from "./period.js";

const DAYS = [
  ["1", "The last 24 hours"],
  ["7", "The last 7 days"],
  ["30", "The last 30 days"],
  ["90", "The last 90 days"],
];

/** @param {{ patientId: string }} props */
export function Downloads({ patientId }) {
  /** @type {(title: string, file: string) => () => void} */
  const offer = (title, file) => () =>
    ask({
      title,
      action: "Download",
      body: html`<${Field} label="Period" name="days" options=${DAYS} initial="7" />`,
      onSubmit(answers) {
        const span = spanOf({ lengthMs: Number(answers.text("days")) * DAY_MS, endMs: null });
        return download(`/patients/${patientId}/${file}`, queryOf(span));
      },
    });
  return html`
    <${Button} icon="download" onClick=${offer("Readings as CSV", "readings.csv")}>CSV<//>
    <${Button} icon="download" onClick=${offer("Report as PDF", "report.pdf")}>PDF report<//>
  `;
}
