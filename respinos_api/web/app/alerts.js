/** What alerts are called, and which of them should be heard. */

import { sentence } from "./format.js";

/** @type {Record<string, string>} */
const NAMES = {
  spo2_low: "SpO₂ low",
  hr_high: "Pulse high",
  hr_low: "Pulse low",
  rr_high: "Breathing fast",
  rr_low: "Breathing slow",
  temperature_high: "Fever",
  temperature_low: "Temperature low",
  device_silent: "Device silent",
  spirometry_missed: "Test missed",
};

/** @param {string} kind */
export const alertName = (kind) => NAMES[kind] ?? sentence(kind).replace(/fev1/i, "FEV1");

/** @type {(alert: Api.Alert, nowMs: number) => boolean} */
export const isSnoozed = (alert, nowMs) =>
  alert.snoozed_until !== null && Date.parse(alert.snoozed_until) > nowMs;

/** @type {(alert: Api.Alert, nowMs: number) => boolean} */
export const isSounding = (alert, nowMs) =>
  alert.state === "open" && alert.paged && !alert.past && !isSnoozed(alert, nowMs);

/** @param {Api.Alert} alert */
const rank = (alert) => 2 * Number(alert.state === "open") + Number(alert.severity === "critical");

/**
 * Unanswered before acknowledged, critical before warning, then the longest waiting.
 * @type {(a: Api.Alert, b: Api.Alert) => number}
 */
export const byUrgency = (a, b) =>
  rank(b) - rank(a) || Date.parse(a.opened_at) - Date.parse(b.opened_at);
