/** A new password, typed twice. */

import { ApiError } from "../../api/http.js";
import { Field } from "../../ui/form.js";
import { html } from "../../view.js";

export function PasswordFields() {
  return html`
    <${Field} label="New password" name="password" type="password" autocomplete="new-password" required minlength="8"
      hint="At least 8 characters. A few unrelated words make a good one." />
    <${Field} label="New password again" name="again" type="password" autocomplete="new-password" required />
  `;
}

/** @param {import("../../ui/form.js").Answers} answers */
export function chosenPassword(answers) {
  if (answers.exact("password") !== answers.exact("again")) {
    throw new ApiError(422, "The two passwords differ. Type them again.", ["again"]);
  }
  return answers.exact("password");
}
