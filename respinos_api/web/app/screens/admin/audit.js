/** Who read or changed which patient's data. */

import { getAll } from "../../api/client.js";
import { counted, sentence, when } from "../../format.js";
import { useCell } from "../../state/cell.js";
import { order, rows } from "../../state/ward.js";
import { Field } from "../../ui/form.js";
import { useLoad, usePages } from "../../ui/loading.js";
import { Badge } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";
import { patientOptions, Register } from "./register.js";

const NAMES_SHOWN = 2;

/** @param {Api.AuditEntry} entry */
function subjectOf({ patient_ids: ids, account_id }) {
  if (ids.includes("*")) return "Every patient";
  if (!ids.length) return account_id ? "An account" : "–";
  if (ids.length > NAMES_SHOWN) return counted(ids.length, "patient");
  return ids.map((id) => rows.get(id)?.get().patient.name ?? id).join(", ");
}

/** @type {Ui.Column<Api.AuditEntry>[]} */
const COLUMNS = [
  ["When", (entry) => when(entry.at, "full")],
  [
    "Who",
    (entry) =>
      html`<bdi>${entry.user_name ?? entry.user_id}</bdi> <span class="hint">${entry.role}</span>`,
  ],
  [
    "Action",
    ({ action }) =>
      html`<${Badge} tone=${action === "refused" ? "warning" : "plain"}>${sentence(action)}<//>`,
  ],
  ["Whose data", (entry) => html`<bdi>${subjectOf(entry)}</bdi>`],
  ["Request", ({ method, path }) => html`<code>${method} ${path}</code>`],
  ["From", (entry) => entry.address ?? "–"],
];

export function Audit() {
  const [filter, setFilter] = useState({});
  const pages = usePages("/audit", filter);
  const users = useLoad("users", () => getAll("/users"));
  useCell(order);
  /** @param {Ui.InputEvent} event */
  const narrow = ({ currentTarget: { name, value } }) => setFilter({ ...filter, [name]: value });
  const people = [["", "Anyone"], ...(users.data ?? []).map((user) => [user.id, user.name])];
  const actions = html`<div class="pair filters">
    <${Field} label="Patient" name="patient_id" options=${patientOptions("Any patient")} onChange=${narrow} />
    <${Field} label="User" name="user_id" options=${people} onChange=${narrow} />
  </div>`;
  return html`<${Register} title="Audit trail" note="Newest first. Entries cannot be changed." pages=${pages}
    columns=${COLUMNS} actions=${actions} empty="No entry matches. Widen the filters." />`;
}
