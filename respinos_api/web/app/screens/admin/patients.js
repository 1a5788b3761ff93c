/** Patients, their care teams and logins, and the archive. */

import { getAll, patch, post, remove } from "../../api/client.js";
import { PatientFields, patientOf } from "../../clinical/patient-form.js";
import { askToErase, exportPatient } from "../../clinical/privacy.js";
import { when } from "../../format.js";
import { refreshWard } from "../../state/ward.js";
import { Button } from "../../ui/button.js";
import { ask } from "../../ui/dialog.js";
import { Choice, Field, Tick } from "../../ui/form.js";
import { useLoad } from "../../ui/loading.js";
import { Badge } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";
import { askToInvite } from "./invitations.js";
import { Register, rowActions, useSearchedPages } from "./register.js";

/**
 * Fetched for each dialog: a member missing from a stale list would be taken off the team.
 * @param {Api.Patient} [patient]
 */
async function teamFields(patient) {
  /** @type {Api.User[]} */
  const users = await getAll("/users");
  const team = patient?.clinician_ids ?? [];
  const staff = users.filter((user) => user.role === "clinician" || team.includes(user.id));
  const logins = users.filter(
    (user) => user.role === "patient" && (!user.patient_id || user.id === patient?.user_id),
  );
  return html`
    <fieldset>
      <legend>Care team</legend>
      <div class="ticks">
        ${staff.map(
          ({ id, name, disabled }) =>
            html`<${Tick} key=${id} name="clinician_ids" value=${id} label="${name}${disabled ? " (disabled)" : ""}" initial=${team.includes(id)} />`,
        )}
      </div>
      <p class="hint">${staff.length ? "They see this patient and get the alerts." : "Invite a clinician under Users first."}</p>
    </fieldset>
    ${
      logins.length > 0 &&
      html`<${Field} label="The patient's own login" name="user_id" initial=${patient?.user_id}
        options=${[["", "None"], ...logins.map((user) => [user.id, user.email])]} />`
    }
  `;
}

/** @param {Ui.Answers} answers */
const teamOf = (answers) => ({
  clinician_ids: answers.list("clinician_ids"),
  user_id: answers.text("user_id"),
});

export function Patients() {
  const [shelf, setShelf] = useState("current");
  const pages = useSearchedPages("/patients", "Search patients", {
    archived: shelf === "archived",
  });
  const clinicians = useLoad("clinicians", () => getAll("/users", { role: "clinician" }));
  const changed = () => Promise.all([pages.reload(), refreshWard()]);

  const add = async () =>
    ask({
      title: "Add a patient",
      action: "Add",
      body: html`<${PatientFields} />${await teamFields()}`,
      onSubmit: (answers) =>
        post("/patients", { ...patientOf(answers), ...teamOf(answers) }).then(changed),
    });
  /** @param {Api.Patient} patient */
  const setTeam = async (patient) =>
    ask({
      title: `Care of ${patient.name}`,
      action: "Save",
      body: await teamFields(patient),
      onSubmit: (answers) => patch(`/patients/${patient.id}`, teamOf(answers)).then(changed),
    });
  /** @param {Api.Patient} patient */
  const archive = ({ id, name }) =>
    ask({
      title: "Archive this patient?",
      action: "Archive",
      danger: true,
      body: html`<p><bdi>${name}</bdi> leaves the ward, their devices are freed and their alerts end. The history is kept, and can be restored.</p>`,
      onSubmit: () => remove(`/patients/${id}`).then(changed),
    });

  /** @type {Ui.Column<Api.Patient>[]} */
  const columns = [
    [
      "Name",
      ({ id, name, deleted_at }) =>
        deleted_at
          ? html`<bdi>${name}</bdi>`
          : html`<a href="#/patients/${id}/details"><bdi>${name}</bdi></a>`,
    ],
    ["Born", (patient) => when(patient.birth_date, "date", "UTC")],
    [
      "Care team",
      ({ clinician_ids }) =>
        clinician_ids.length
          ? html`<bdi>${clinician_ids.map((id) => clinicians.data?.find((user) => user.id === id)?.name ?? "…").join(", ")}</bdi>`
          : html`<${Badge} tone="warning">Nobody<//>`,
    ],
    ["Login", (patient) => (patient.user_id ? "Yes" : "No")],
    [
      "",
      (patient) =>
        rowActions(
          patient.name,
          patient.deleted_at
            ? [
                ["Restore", () => post(`/patients/${patient.id}/restore`).then(changed)],
                ["Export", () => exportPatient(patient.id)],
                ["Erase", () => askToErase(patient, pages.reload)],
              ]
            : [
                !patient.user_id && ["Invite", () => askToInvite(pages.reload, patient)],
                ["Care team", () => setTeam(patient)],
                ["Archive", () => archive(patient)],
              ],
        ),
    ],
  ];
  const actions = html`
    <${Choice} label="Show" options=${[["current", "Current"], ["archived", "Archived"]]} value=${shelf} onPick=${setShelf} />
    <${Button} look="primary" icon="plus" onClick=${add}>Add a patient<//>`;
  const empty =
    shelf === "current"
      ? "Add a patient, then register their device."
      : "No patient has been archived.";
  return html`<${Register} title="Patients" pages=${pages} columns=${columns} actions=${actions} empty=${empty} />`;
}
