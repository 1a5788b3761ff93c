/** A patient's particulars, as a form. */

import { Field, Tick } from "../ui/form.js";
import { html } from "../view.js";

const SEXES = [
  ["", "Choose…"],
  ["female", "Female"],
  ["male", "Male"],
  ["other", "Other"],
];
const SCALES = [
  ["1", "1: most patients"],
  ["2", "2: hypercapnic failure"],
];
const GLI_GROUPS = [
  ["", "Not recorded"],
  ["caucasian", "Caucasian"],
  ["african_american", "African American"],
  ["north_east_asian", "North-East Asian"],
  ["south_east_asian", "South-East Asian"],
  ["other_mixed", "Other or mixed"],
];

/** @param {{ patient?: Api.Patient }} props */
export function PatientFields({ patient }) {
  const zone = patient?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  const zones = [...new Set([zone, "UTC", ...Intl.supportedValuesOf("timeZone")])].sort();
  return html`
    <${Field} label="Name" name="name" required maxlength="200" autocomplete="off" initial=${patient?.name} />
    <div class="pair">
      <${Field} label="Date of birth" name="birth_date" type="date" required initial=${patient?.birth_date} />
      <${Field} label="Sex" name="sex" required options=${SEXES} initial=${patient?.sex} />
      <${Field} label="Height (cm)" name="height_cm" type="number" step="any" required initial=${patient?.height_cm} />
    </div>
    <${Field} label="Time zone" name="timezone" options=${zones.map((name) => [name, name])} initial=${zone} />
    <div class="pair">
      <${Field} label="NEWS2 SpO₂ scale" name="spo2_scale" options=${SCALES} initial=${patient?.spo2_scale} />
      <${Field} label="Group for GLI-2012" name="ethnicity" options=${GLI_GROUPS} initial=${patient?.ethnicity} />
    </div>
    <div>
      <${Tick} label="On oxygen" name="on_oxygen" initial=${patient?.on_oxygen} />
      <${Tick} label="Alert when a day passes without spirometry" name="daily_spirometry" initial=${patient?.daily_spirometry} />
    </div>
  `;
}

/** @param {Ui.Answers} answers */
export const patientOf = (answers) => ({
  name: answers.text("name"),
  birth_date: answers.text("birth_date"),
  sex: answers.text("sex"),
  height_cm: answers.number("height_cm"),
  timezone: answers.text("timezone"),
  spo2_scale: answers.number("spo2_scale"),
  ethnicity: answers.text("ethnicity"),
  on_oxygen: answers.ticked("on_oxygen"),
  daily_spirometry: answers.ticked("daily_spirometry"),
});
