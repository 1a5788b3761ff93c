/** The administrator's screens. */

import { PageHead, Tabs } from "../../ui/surfaces.js";
import { html } from "../../view.js";
import { Audit } from "./audit.js";
import { Destinations } from "./destinations.js";
import { DeviceRegister } from "./devices.js";
import { Patients } from "./patients.js";
import { Rejects } from "./rejects.js";
import { Users } from "./users.js";

/** @type {[key: string, label: string, view: () => Ui.Children][]} */
const SECTIONS = [
  ["users", "Users", Users],
  ["patients", "Patients", Patients],
  ["devices", "Devices", DeviceRegister],
  ["destinations", "Destinations", Destinations],
  ["rejected", "Rejected messages", Rejects],
  ["audit", "Audit trail", Audit],
];

/** @param {{ path: string[] }} props */
export function Admin({ path }) {
  const [key, label, view] = SECTIONS.find(([name]) => name === path[0]) ?? SECTIONS[0];
  return html`
    <${PageHead} title="Administration" tab=${label} />
    <${Tabs} label="Administration" base="/admin" tabs=${SECTIONS} current=${key} />
    <${view} />
  `;
}
