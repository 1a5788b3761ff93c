/** Accounts. */

import { patch, post, remove } from "../../api/client.js";
import { me } from "../../api/session.js";
import { sentence } from "../../format.js";
import { Button } from "../../ui/button.js";
import { ask } from "../../ui/dialog.js";
import { Field, Tick } from "../../ui/form.js";
import { Badge } from "../../ui/surfaces.js";
import { html } from "../../view.js";
import { askToInvite, ROLES, showLink } from "./invitations.js";
import { Register, rowActions, useSearchedPages } from "./register.js";

export function Users() {
  const pages = useSearchedPages("/users", "Search users");
  /** @param {Api.User} user */
  const edit = (user) =>
    ask({
      title: "Edit user",
      action: "Save",
      body: html`
        <${Field} label="Name" name="name" required maxlength="200" initial=${user.name} />
        <${Field} label="Email" name="email" required initial=${user.email} />
        <${Field} label="Role" name="role" options=${ROLES} initial=${user.role} />
        <${Tick} label="Disabled: signed out at once, and cannot sign in" name="disabled" initial=${user.disabled} />
      `,
      async onSubmit(answers) {
        const [name, email, role] = ["name", "email", "role"].map((field) => answers.text(field));
        await patch(`/users/${user.id}`, {
          name,
          email,
          role,
          disabled: answers.ticked("disabled"),
        });
        await pages.reload();
      },
    });
  /** @param {Api.User} user */
  const drop = (user) =>
    ask({
      title: "Delete this account?",
      action: "Delete",
      danger: true,
      body: html`<p><bdi>${user.name}</bdi> can no longer sign in, and leaves every care team. No patient's history changes.</p>`,
      onSubmit: () => remove(`/users/${user.id}`).then(pages.reload),
    });
  /** @type {Ui.Column<Api.User>[]} */
  const columns = [
    ["Name", (user) => html`<strong><bdi>${user.name}</bdi></strong>`],
    ["Email", (user) => html`<bdi>${user.email}</bdi>`],
    ["Role", (user) => sentence(user.role)],
    [
      "State",
      ({ disabled, invited }) =>
        html`<${Badge} tone=${disabled ? "warning" : invited ? "plain" : "good"}>${disabled ? "Disabled" : invited ? "Invited" : "Active"}<//>`,
    ],
    [
      "",
      (user) =>
        rowActions(user.name, [
          ["Edit", () => edit(user)],
          !user.disabled && [
            "Password link",
            () => post(`/users/${user.id}/reset-link`).then(showLink),
          ],
          user.id !== me.get()?.id && ["Delete", () => drop(user)],
        ]),
    ],
  ];
  const invite = html`<${Button} look="primary" icon="plus" onClick=${() => askToInvite(pages.reload)}>Invite<//>`;
  return html`<${Register} title="Users" pages=${pages} columns=${columns} actions=${invite} empty="Invite a colleague." />`;
}
