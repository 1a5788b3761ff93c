/** The user's own account, and this browser's appearance and sound. */

import { post } from "../../api/client.js";
import { me, signOut } from "../../api/session.js";
import { testSound } from "../../state/alarm.js";
import { useCell } from "../../state/cell.js";
import { themeChoice } from "../../state/theme.js";
import { Button } from "../../ui/button.js";
import { Choice, Field, Form } from "../../ui/form.js";
import { Card, PageHead } from "../../ui/surfaces.js";
import { toast } from "../../ui/toast.js";
import { html } from "../../view.js";
import { chosenPassword, PasswordFields } from "./password-fields.js";

const THEMES = [
  ["system", "As the system"],
  ["light", "Light"],
  ["dark", "Dark"],
];

/**
 * @param {Ui.Answers} answers
 * @param {HTMLFormElement} form
 */
async function changePassword(answers, form) {
  await post("/auth/password", {
    current_password: answers.exact("current_password"),
    new_password: chosenPassword(answers),
  });
  form.reset();
  toast("Password changed. You are signed out everywhere else.");
}

export function Account() {
  const user = /** @type {Api.User} */ (useCell(me));
  return html`
    <${PageHead} title="Account" lead=${html`<bdi>${user.name}</bdi> · ${user.email} · ${user.role}`}>
      <${Button} onClick=${signOut}>Sign out<//>
    <//>
    <div class="columns">
      <${Card} title="Password">
        <${Form} action="Change password" onSubmit=${changePassword}>
          <${Field} label="Current password" name="current_password" type="password" autocomplete="current-password" required />
          <${PasswordFields} />
        <//>
      <//>
      <div class="stack">
        <${Card} title="Appearance">
          <${Choice} label="Theme" options=${THEMES} value=${useCell(themeChoice)} onPick=${themeChoice.set} />
        <//>
        ${
          user.role !== "patient" &&
          html`<${Card} title="Alarm" note="It sounds while this page is open. Check the volume at the start of a shift.">
            <div><${Button} icon="sound" onClick=${testSound}>Play a test sound<//></div>
          <//>`
        }
        <${Card} title="Keep Respinos on your home screen">
          <p>Open your browser's menu and choose “Install” or “Add to Home Screen”. On an iPhone it is under Share.</p>
        <//>
      </div>
    </div>
  `;
}
