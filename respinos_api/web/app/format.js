/** Numbers, ages and times as people read them. */

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/**
 * @param {number | null | undefined} value
 * @param {number} [digits]
 * @param {string} [unit]
 */
export function fixed(value, digits = 0, unit = "") {
  if (value == null) return "–";
  const text = value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
  return text.replace("-", "−") + (unit && `\u00a0${unit}`);
}

/** @param {number} ms */
export function duration(ms) {
  if (ms < MINUTE_MS) return `${Math.max(0, Math.floor(ms / 1000))} s`;
  if (ms < HOUR_MS) return `${Math.floor(ms / MINUTE_MS)} min`;
  if (ms < 2 * DAY_MS) return `${Math.floor(ms / HOUR_MS)} h`;
  return `${Math.floor(ms / DAY_MS)} days`;
}

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) =>
  `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

/**
 * `possible_restriction` as `Possible restriction`.
 * @param {string} name
 */
export const sentence = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @param {number} ms */
export const iso = (ms) => new Date(ms).toISOString();

/** @type {Record<string, Intl.DateTimeFormatOptions>} */
const STYLES = {
  day: { day: "numeric", month: "short" },
  date: { day: "numeric", month: "short", year: "numeric" },
  time: { hour: "2-digit", minute: "2-digit" },
  second: { hour: "2-digit", minute: "2-digit", second: "2-digit" },
  moment: { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" },
  full: { dateStyle: "medium", timeStyle: "medium" },
};
/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/**
 * @param {string | number} at
 * @param {"day" | "date" | "time" | "second" | "moment" | "full"} [style]
 * @param {string} [timeZone] This computer's, unless given.
 */
export function when(at, style = "moment", timeZone = undefined) {
  const key = `${style} ${timeZone}`;
  const format =
    formats.get(key) ??
    new Intl.DateTimeFormat("en-GB", { ...STYLES[style], hourCycle: "h23", timeZone });
  formats.set(key, format);
  return format.format(new Date(at));
}

/**
 * The calendar date, as YYYY-MM-DD.
 * @param {number} ms
 * @param {string} [timeZone]
 */
export const dateIn = (ms, timeZone) => new Date(ms).toLocaleDateString("sv-SE", { timeZone });

/**
 * Text without case or accents, so that a search for "jose" finds "José".
 * @param {string} text
 */
export const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
