/** Short notes on what an action did. */

import { cell, useCell } from "../state/cell.js";
import { html } from "../view.js";
import { Icon } from "./icon.js";

const SHOWN_MS = { done: 4000, failed: 12_000 };
const note = cell(/** @type {{ text: string, outcome: "done" | "failed" } | null} */ (null));
let timer = 0;

/**
 * @param {string} text
 * @param {"done" | "failed"} [outcome]
 */
export function toast(text, outcome = "done") {
  note.set({ text, outcome });
  clearTimeout(timer);
  timer = setTimeout(() => note.set(null), SHOWN_MS[outcome]);
}

export function Toast() {
  const shown = useCell(note);
  return html`<div class="toasts" role="status">
    ${
      shown &&
      html`<p class="toast ${shown.outcome}">
        <${Icon} name=${shown.outcome === "done" ? "good" : "warning"} />${shown.text}
      </p>`
    }
  </div>`;
}
