/** The four vital signs: their names, and when a value is too old to pass for the present. */

/** A monitoring device reports every few seconds, so a minute without a value is not routine. */
export const STALE_AFTER_MS = 60_000;

/**
 * `leastSpan` is the smallest range that a chart of the vital shows.
 * @typedef {{
 *   key: Api.VitalKey, short: string, name: string, plain: string, unit: string, digits: number,
 *   leastSpan: number, ceiling?: number,
 * }} Vital
 */

/** @type {Vital[]} */
export const VITALS = [
  {
    key: "spo2",
    short: "SpO₂",
    name: "Oxygen saturation",
    plain: "Oxygen",
    unit: "%",
    digits: 0,
    leastSpan: 8,
    ceiling: 100,
  },
  {
    key: "hr",
    short: "Pulse",
    name: "Heart rate",
    plain: "Pulse",
    unit: "bpm",
    digits: 0,
    leastSpan: 25,
  },
  {
    key: "rr",
    short: "Resp.",
    name: "Breathing rate",
    plain: "Breathing",
    unit: "/min",
    digits: 0,
    leastSpan: 8,
  },
  {
    key: "temperature",
    short: "Temp.",
    name: "Temperature",
    plain: "Temperature",
    unit: "°C",
    digits: 1,
    leastSpan: 1.5,
  },
];

/**
 * @param {number} value
 * @param {Api.Range | undefined} range A value at a limit is outside, as it is for alerts.
 */
export function outside(value, range) {
  if (range?.low != null && value <= range.low) return "low";
  if (range?.high != null && value >= range.high) return "high";
  return null;
}

/**
 * Each vital's newest value by the time it was measured, so that a device catching up on old
 * readings never replaces a newer one.
 * @param {Api.NewestValues} values
 * @param {Api.Reading[]} readings
 */
export function withReadings(values, readings) {
  const newest = { ...values };
  for (const reading of readings) {
    const ms = Date.parse(reading.ts);
    for (const { key } of VITALS) {
      const [value, held] = [reading[key], newest[key]];
      if (value != null && (!held || ms >= Date.parse(held.ts))) {
        newest[key] = { value, ts: reading.ts };
      }
    }
  }
  return newest;
}
