/** Inviting someone, and handing over the link when it cannot be mailed. */

import { post } from "../../api/client.js";
import { when } from "../../format.js";
import { Button } from "../../ui/button.js";
import { ask, closeDialog, openDialog } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { Notice } from "../../ui/surfaces.js";
import { toast } from "../../ui/toast.js";
import { html } from "../../view.js";

export const ROLES = [
  ["clinician", "Clinician"],
  ["admin", "Administrator"],
  ["patient", "Patient"],
];

/** @param {Api.Link} link */
export function showLink({ link, mailed, expires_at }) {
  const copy = () => navigator.clipboard.writeText(link).then(() => toast("Copied."));
  openDialog(
    "Link to choose a password",
    html`
      <${Notice} tone=${mailed ? "good" : "plain"}>
        ${mailed ? "The link is being mailed." : "No mail server is set, so hand the link over yourself."}
        ${" "}It works once, until ${when(expires_at)}.
      <//>
      <${Field} label="Link" readonly value=${link} onFocus=${(/** @type {Ui.InputEvent} */ event) => event.currentTarget.select()} />
      <div class="actions">
        ${navigator.clipboard && html`<${Button} look="primary" onClick=${copy}>Copy the link<//>`}
        <${Button} onClick=${closeDialog}>Done<//>
      </div>
    `,
  );
}

/**
 * @param {() => unknown} onDone
 * @param {Api.Patient} [patient] Whose own login it is.
 */
export function askToInvite(onDone, patient) {
  ask({
    title: patient ? "Invite the patient to the app" : "Invite a colleague",
    action: "Invite",
    body: html`
      <${Field} label="Name" name="name" required maxlength="200" autocomplete="off" initial=${patient?.name} />
      <${Field} label="Email" name="email" type="email" required autocomplete="off" />
      ${
        !patient &&
        html`<${Field} label="Role" name="role" options=${ROLES.slice(0, 2)} hint="A patient is invited from their row under Patients." />`
      }
    `,
    async onSubmit(answers) {
      const role = patient
        ? { role: "patient", patient_id: patient.id }
        : { role: answers.text("role") };
      showLink(
        await post("/invitations", {
          name: answers.text("name"),
          email: answers.text("email"),
          ...role,
        }),
      );
      await onDone();
    },
  });
}
