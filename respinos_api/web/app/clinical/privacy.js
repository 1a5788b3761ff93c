/** Exporting and erasing one patient, whole. */

import { download, post } from "../api/client.js";
import { ApiError } from "../api/http.js";
import { folded } from "../format.js";
import { refreshWard } from "../state/ward.js";
import { ask } from "../ui/dialog.js";
import { Field } from "../ui/form.js";
import { Notice } from "../ui/surfaces.js";
import { toast } from "../ui/toast.js";
import { html } from "../view.js";

/** @param {string} id */
export const exportPatient = (id) => download(`/patients/${id}/export`);

/**
 * @param {{ id: string, name: string }} patient
 * @param {() => unknown} onErased
 */
export function askToErase({ id, name }, onErased) {
  // Runs of spaces and invisible marks cannot be seen, so they need not be typed.
  const visible = (/** @type {string} */ text) => folded(text).replace(/[\s\p{Cf}]/gu, "");
  ask({
    title: "Erase this patient?",
    action: "Erase for ever",
    danger: true,
    body: html`
      <${Notice} tone="critical">
        Every reading, record, alert and message of <strong><bdi>${name}</bdi></strong> is destroyed, with their login. This cannot be undone.
      <//>
      <${Field} label="Type the patient's name to confirm" name="confirm" required autocomplete="off" />
    `,
    async onSubmit(answers) {
      if (visible(answers.exact("confirm")) !== visible(name)) {
        throw new ApiError(422, "That is not this patient's name.", ["confirm"]);
      }
      await post(`/patients/${id}/erase`, { confirm: id });
      toast("The patient has been erased.");
      await Promise.all([onErased(), refreshWard()]);
    },
  });
}
