/** The pages before signing in: the sign-in form, a forgotten password, an invitation. */

import { send } from "../../api/http.js";
import { adopt, expired, signIn } from "../../api/session.js";
import { replaceRoute } from "../../router.js";
import { Disclaimer } from "../../shell/disclaimer.js";
import { useCell } from "../../state/cell.js";
import { Field, Form } from "../../ui/form.js";
import { Notice, PageHead } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";
import { chosenPassword, PasswordFields } from "./password-fields.js";

/** @type {Record<string, { title: string, path: string }>} */
const LINKS = {
  invite: { title: "Welcome to Respinos", path: "/invitations/accept" },
  reset: { title: "Reset your password", path: "/auth/reset/confirm" },
};

/** @param {string[]} path */
export const isGateRoute = (path) => Object.hasOwn(LINKS, path[0]);

/** @param {{ children: Ui.Children }} props */
function Frame({ children }) {
  return html`<div class="gate">
    <header>
      <p class="brand"><img src="icons/logo.svg" alt="" width="36" height="36" />Respinos</p>
      <p class="promise">Breathing at home, with your care team close by.</p>
    </header>
    <main class="stack">${children}<${Disclaimer} /></main>
  </div>`;
}

export function Unreachable() {
  return html`<${Frame}>
    <${PageHead} title="No connection" />
    <${Notice} tone="critical" urgent>
      The server cannot be reached, so no readings or alerts can be shown. Check your network; this page keeps trying.
    <//>
  <//>`;
}

function SignIn() {
  /** @param {Ui.Answers} answers */
  const submit = (answers) => signIn(answers.exact("username"), answers.exact("password"));
  return html`
    <${PageHead} title="Sign in" lead="Use the account that your hospital gave you." />
    ${
      useCell(expired) &&
      html`<${Notice} tone="critical" urgent>Your session has ended, and this screen is no longer showing alerts. Sign in again.<//>`
    }
    <${Form} action="Sign in" onSubmit=${submit}>
      <${Field} label="Email" name="username" inputmode="email" autocomplete="username" autocapitalize="none" required />
      <${Field} label="Password" name="password" type="password" autocomplete="current-password" required />
    <//>
    <a href="#/forgot">Forgot your password?</a>
  `;
}

function Forgot() {
  const [sent, setSent] = useState(false);
  /** @param {Ui.Answers} answers */
  async function submit(answers) {
    await send("POST", "/auth/reset", { body: { email: answers.text("email") } });
    setSent(true);
  }
  return html`
    <${PageHead} title="Forgot your password?" lead="We will mail you a link to choose a new one." />
    ${
      sent
        ? html`<${Notice} tone="good" urgent>
            If that address has an account, a link is on its way. If none comes, ask your administrator for one.
          <//>`
        : html`<${Form} action="Send the link" onSubmit=${submit}>
            <${Field} label="Email" name="email" type="email" autocomplete="username" required />
          <//>`
    }
    <a href="#/">Back to sign in</a>
  `;
}

/** @param {{ use: string, token: string }} props */
function ChoosePassword({ use, token }) {
  /** @param {Ui.Answers} answers */
  async function submit(answers) {
    const body = { token, password: chosenPassword(answers) };
    await adopt(await (await send("POST", LINKS[use].path, { body })).json());
    replaceRoute("/");
  }
  return html`
    <${PageHead} title=${LINKS[use].title} lead="Choose a password for your account." />
    <${Form} action="Save and sign in" onSubmit=${submit}><${PasswordFields} /><//>
    <a href="#/">Back to sign in</a>
  `;
}

/** @param {{ path: string[] }} props */
export function Gate({ path }) {
  const [use, token = ""] = path;
  const page = isGateRoute(path) ? ChoosePassword : use === "forgot" ? Forgot : SignIn;
  return html`<${Frame}><${page} use=${use} token=${token} /><//>`;
}
