/** Every patient that the user may see: the server's list, kept up to date by live events. */

import { getAll } from "../api/client.js";
import { events, reconnected } from "../api/live.js";
import { withReadings } from "../vitals.js";
import { cell } from "./cell.js";

/** Order, NEWS2 and sparklines are the server's to work out, so the list is fetched again. */
const REFRESH_MS = 15_000;
const PROMPT_REFRESH_MS = 1000;

/** @type {Map<string, import("./cell.js").Cell<Api.WardRow>>} */
export const rows = new Map();
/** Patient ids, sickest first; null until they are known. */
export const order = cell(/** @type {string[] | null} */ (null));
export const unresolved = cell(/** @type {Api.Alert[]} */ ([]));
export const wardFailure = cell(/** @type {Error | null} */ (null));

/**
 * What arrived while a fetch is under way, to be laid over its answer, which may be older.
 * @type {Set<Api.LiveEvent[]>}
 */
const overlays = new Set();
let asked = 0;
let answered = 0;
let timer = 0;
let dueMs = Infinity;
let lastTookMs = 0;
let following = false;

/**
 * @param {Api.WardRow} row
 * @param {Api.LiveEvent} event
 * @returns {Api.WardRow}
 */
export function withEvent(row, { type, data }) {
  if (type === "readings") return { ...row, values: withReadings(row.values, data) };
  if (type === "device") {
    const devices = row.devices.map((old) => (old.id === data.id ? { ...old, ...data } : old));
    return { ...row, devices };
  }
  if (type !== "alert") return row;
  const held = row.alerts.find((alert) => alert.id === data.id);
  // The worker and the API both announce alerts, so an earlier state can arrive later.
  if (held && held.history.length > data.history.length) return row;
  const others = row.alerts.filter((alert) => alert !== held);
  return { ...row, alerts: data.state === "resolved" ? others : [...others, data] };
}

function gatherAlerts() {
  unresolved.set([...rows.values()].flatMap((row) => row.get().alerts));
}

/** @param {Api.LiveEvent} event */
export function applyEvent(event) {
  if (event.type === "waveform" || event.type === "notification") return;
  for (const overlay of overlays) overlay.push(event);
  const row = rows.get(event.patient_id);
  row?.set(withEvent(row.get(), event));
  if (event.type === "alert") gatherAlerts();
  if (!row || event.type === "alert" || event.type === "changed") refreshIn(PROMPT_REFRESH_MS);
}

/**
 * A large ward or a busy server is asked less often, and never twice at once by the timer.
 * @param {number} ms
 */
function refreshIn(ms) {
  const waitMs = Math.max(ms, 5 * lastTookMs);
  if (!following || performance.now() + waitMs >= dueMs) return;
  dueMs = performance.now() + waitMs;
  clearTimeout(timer);
  timer = setTimeout(() => {
    dueMs = Infinity;
    if (overlays.size) refreshIn(PROMPT_REFRESH_MS);
    else refreshWard();
  }, waitMs);
}

/**
 * @param {Api.WardRow[]} fetched
 * @param {Api.LiveEvent[]} overlay
 */
function adopt(fetched, overlay) {
  const fresh = new Map(fetched.map((row) => [row.patient.id, row]));
  for (const event of overlay) {
    const row = fresh.get(event.patient_id);
    if (row) fresh.set(event.patient_id, withEvent(row, event));
  }
  for (const id of rows.keys()) if (!fresh.has(id)) rows.delete(id);
  for (const [id, row] of fresh) {
    if (rows.has(id)) rows.get(id)?.set(row);
    else rows.set(id, cell(row));
  }
  order.set([...fresh.keys()]);
  gatherAlerts();
}

export async function refreshWard() {
  /** @type {Api.LiveEvent[]} */
  const overlay = [];
  const turn = ++asked;
  const startMs = performance.now();
  overlays.add(overlay);
  try {
    const fetched = await getAll("/ward");
    if (turn < answered) return;
    answered = turn;
    lastTookMs = Math.min(performance.now() - startMs, REFRESH_MS);
    adopt(fetched, overlay);
    wardFailure.set(null);
  } catch (error) {
    if (turn > answered) wardFailure.set(/** @type {Error} */ (error));
  } finally {
    overlays.delete(overlay);
    refreshIn(wardFailure.get() ? 3 * PROMPT_REFRESH_MS : REFRESH_MS);
  }
}

/** @returns {() => void} Stops, and forgets every patient. */
export function followWard() {
  following = true;
  const stops = [events.on(applyEvent), reconnected.on(refreshWard)];
  refreshWard();
  return () => {
    for (const stop of stops) stop();
    following = false;
    answered = ++asked;
    dueMs = Infinity;
    clearTimeout(timer);
    rows.clear();
    order.set(null);
    unresolved.set([]);
  };
}

/** @param {string | null} id */
export const patientName = (id) => rows.get(id ?? "")?.get().patient.name ?? "Unknown patient";
