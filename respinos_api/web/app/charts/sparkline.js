/** A word-sized line of recent values. An empty bucket is a gap. */

import { html } from "../view.js";

const WIDTH = 100;
const HEIGHT = 24;

/**
 * `leastSpan` keeps the noise of a steady value from filling the height like a real change.
 * @param {{ values: (number | null)[], leastSpan: number }} props
 */
export function Sparkline({ values, leastSpan }) {
  const known = values.filter((value) => value !== null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const span = Math.max(high - low, leastSpan);
  const steps = values.map((value, i) => {
    if (value === null) return "";
    const x = ((WIDTH * i) / Math.max(1, values.length - 1)).toFixed(1);
    const y = (HEIGHT * (0.5 - (value - (low + high) / 2) / span)).toFixed(1);
    return values[i - 1] == null ? `M${x} ${y}h0` : `L${x} ${y}`;
  });
  return html`<svg class="sparkline" viewBox="0 0 ${WIDTH} ${HEIGHT}" preserveAspectRatio="none" aria-hidden="true">
    <path d=${steps.join("")} />
  </svg>`;
}
