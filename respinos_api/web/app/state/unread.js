/** How many notifications and chat messages the user has not read. */

import { get, getAll } from "../api/client.js";
import { onSettled, reconnected } from "../api/live.js";
import { cell } from "./cell.js";

export const unreadNotices = cell(0);
/** By patient. */
export const unreadMessages = cell(/** @type {Map<string, number>} */ (new Map()));

/** A failure leaves the counts as they were; they are fetched again on reconnecting. */
export async function refreshUnread() {
  await Promise.allSettled([
    get("/notifications", { limit: 1 }).then((inbox) => unreadNotices.set(inbox.unread)),
    getAll("/messages/unread").then((chats) =>
      unreadMessages.set(new Map(chats.map((chat) => [chat.patient_id, chat.unread]))),
    ),
  ]);
}

/** @returns {() => void} Stops. */
export function followUnread() {
  const stops = [reconnected.on(refreshUnread), onSettled("notification message", refreshUnread)];
  return () => {
    for (const stop of stops) stop();
    unreadNotices.set(0);
    unreadMessages.set(new Map());
  };
}
