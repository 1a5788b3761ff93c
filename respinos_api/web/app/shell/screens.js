/** Which screens each role has, and where its navigation leads. */

import { Account } from "../screens/account/account.js";
import { Admin } from "../screens/admin/admin.js";
import { AlertsScreen } from "../screens/alerts.js";
import { Inbox } from "../screens/inbox.js";
import { own } from "../screens/own/own.js";
import { OwnChat, OwnResults } from "../screens/own/results.js";
import { GuidedTest } from "../screens/own/test.js";
import { Today } from "../screens/own/today.js";
import { PatientScreen } from "../screens/patient/patient.js";
import { Ward } from "../screens/ward/ward.js";

/**
 * A screen with no `label` is reached by links alone. The first of a role's screens is its home.
 * @typedef {{
 *   key: string, view: (props: { path: string[] }) => Ui.Children, label?: string,
 *   icon?: import("../ui/icon.js").IconName,
 * }} Screen
 */

/** @type {Screen} */
const INBOX = { key: "inbox", view: Inbox, label: "Inbox", icon: "inbox" };
/** @type {Screen} */
const ACCOUNT = { key: "account", view: Account, label: "Account", icon: "person" };
/** @type {Screen[]} */
const CARE = [
  { key: "ward", view: Ward, label: "Ward", icon: "ward" },
  { key: "patients", view: PatientScreen },
  { key: "alerts", view: AlertsScreen, label: "Alerts", icon: "bell" },
  INBOX,
];

/** @type {Record<Api.Role, Screen[]>} */
export const SCREENS = {
  clinician: [...CARE, ACCOUNT],
  admin: [...CARE, { key: "admin", view: Admin, label: "Admin", icon: "settings" }, ACCOUNT],
  patient: [
    { key: "today", view: own(Today), label: "Today", icon: "home" },
    { key: "test", view: own(GuidedTest), label: "Test", icon: "breath" },
    { key: "results", view: own(OwnResults), label: "Results", icon: "chart" },
    { key: "chat", view: own(OwnChat), label: "Chat", icon: "chat" },
    INBOX,
    ACCOUNT,
  ],
};
