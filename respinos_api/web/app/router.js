/** Routes, kept in the address's fragment, which browsers never send to a server. */

import { cell } from "./state/cell.js";

const read = () => location.hash.replace(/^#\/?/, "").split("/").filter(Boolean);

/** The parts of the path: `#/patients/abc/chat` is `["patients", "abc", "chat"]`. */
export const route = cell(read());
addEventListener("hashchange", () => route.set(read()));

/** @param {string} path */
export function go(path) {
  location.hash = path;
}

/**
 * Moves on and leaves no trace of the present address in the browser's history.
 * @param {string} path
 */
export function replaceRoute(path) {
  history.replaceState(null, "", `#${path}`);
  route.set(read());
}
