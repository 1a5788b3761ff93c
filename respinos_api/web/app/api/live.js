/** The live connection: its events, whether it can be trusted, and getting it back. */

import { cell, emitter } from "../state/cell.js";
import { noteServerTime, serverNow, tick } from "../state/clock.js";
import { API_ROOT } from "./http.js";
import { accessToken } from "./session.js";

/** The server sends a heartbeat every 5 s. A cut cable closes nothing, so silence must tell. */
const SILENCE_MS = 12_000;
const RETRY_MS = { first: 500, longest: 4000 };
const BURST_MS = 400;
const CLOSED_FOR_TOKEN = 4401;

/**
 * `degraded`: the API answers, but readings cannot reach it.
 * @typedef {"connecting" | "live" | "degraded" | "lost"} Status
 */

export const connection = cell({ status: /** @type {Status} */ ("connecting"), sinceMs: 0 });
/** @type {ReturnType<typeof emitter<Api.LiveEvent>>} */
export const events = emitter();
/** Events may have been missed: whatever is on screen must be fetched again. */
export const reconnected = /** @type {ReturnType<typeof emitter<void>>} */ (emitter());

/** @typedef {{ socket: WebSocket, token: string, heardMs: number, ready: boolean }} Link */
/** @type {Link | null} */
let link = null;
/** @type {Set<{ patientId: string }>} */
const traced = new Set();
let wanted = false;
let retryMs = RETRY_MS.first;
let retry = 0;

/** @param {Status} status */
function report(status) {
  if (status !== connection.get().status) connection.set({ status, sinceMs: serverNow() });
}

function askForWaveforms() {
  const waveforms = [...new Set([...traced].map((each) => each.patientId))];
  if (link?.ready) link.socket.send(JSON.stringify({ waveforms }));
}

/**
 * @param {Link} own
 * @param {Api.LiveEvent & { now?: string, ok?: boolean }} message
 */
function receive(own, message) {
  own.heardMs = Date.now();
  if (message.now) noteServerTime(Date.parse(message.now));
  if (message.type === "ready") {
    if (own.ready) return;
    own.ready = true;
    retryMs = RETRY_MS.first;
    report(message.ok === false ? "degraded" : "live");
    if (traced.size) askForWaveforms();
    reconnected.emit();
  } else if (message.type === "heartbeat") {
    const recovered = message.ok && connection.get().status === "degraded";
    report(message.ok ? "live" : "degraded");
    if (recovered) reconnected.emit();
    renewToken(own).catch(() => {});
  } else if (message.type === "resync") {
    reconnected.emit();
  } else {
    events.emit(message);
  }
}

/** @param {Link} own */
async function renewToken(own) {
  const token = await accessToken();
  if (token === own.token || link !== own) return;
  own.token = token;
  own.socket.send(JSON.stringify({ token }));
}

function hangUp() {
  clearTimeout(retry);
  if (link) Object.assign(link.socket, { onopen: null, onmessage: null, onclose: null }).close();
  link = null;
}

/** @param {string} [refusedToken] */
function drop(refusedToken) {
  hangUp();
  if (!wanted) return;
  report("lost");
  // Spread out, so that a restarted server does not meet every screen at once.
  retry = setTimeout(() => connect(refusedToken), retryMs * (0.5 + Math.random() / 2));
  retryMs = Math.min(2 * retryMs, RETRY_MS.longest);
}

/** @param {string} [refusedToken] */
async function connect(refusedToken) {
  const token = await accessToken(refusedToken).catch(() => null);
  if (!wanted || link) return;
  if (!token) return drop(refusedToken);
  const socket = new WebSocket(`${API_ROOT.replace(/^http/, "ws")}/live`);
  const own = { socket, token, heardMs: Date.now(), ready: false };
  link = own;
  // The token goes in the first frame: an address would end up in logs.
  socket.onopen = () => socket.send(JSON.stringify({ token }));
  socket.onmessage = (frame) => receive(own, JSON.parse(frame.data));
  socket.onclose = ({ code }) => drop(code === CLOSED_FOR_TOKEN ? own.token : undefined);
}

tick.on(() => {
  if (link && Date.now() - link.heardMs > SILENCE_MS) drop();
});
addEventListener("offline", () => link && drop());

/** @returns {() => void} Disconnects. */
export function stayConnected() {
  wanted = true;
  connect();
  return () => {
    wanted = false;
    hangUp();
    report("connecting");
  };
}

/**
 * @param {string} patientId
 * @param {(block: Api.Waveform & { channel: string }) => void} listener
 * @returns {() => void} Stops.
 */
export function followWaveforms(patientId, listener) {
  const claim = { patientId };
  traced.add(claim);
  askForWaveforms();
  const stop = events.on((event) => {
    if (event.type === "waveform" && event.patient_id === patientId) listener(event.data);
  });
  return () => {
    stop();
    traced.delete(claim);
    askForWaveforms();
  };
}

/**
 * Calls `listener` once for each burst of events of these types.
 * @param {string} types Separated by spaces.
 * @param {() => unknown} listener
 * @param {string} [patientId] Any patient, unless given.
 * @returns {() => void} Stops.
 */
export function onSettled(types, listener, patientId) {
  const awaited = new Set(types.split(" "));
  let timer = 0;
  const stop = events.on((event) => {
    if (timer || !awaited.has(event.type) || (patientId && event.patient_id !== patientId)) return;
    timer = setTimeout(() => {
      timer = 0;
      listener();
    }, BURST_MS);
  });
  return () => {
    stop();
    clearTimeout(timer);
  };
}
