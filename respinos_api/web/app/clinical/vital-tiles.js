/** A patient's four vital signs, large and live. */

import { useCell } from "../state/cell.js";
import { tick } from "../state/clock.js";
import { html } from "../view.js";
import { VITALS } from "../vitals.js";
import { VitalValue } from "./vital-value.js";

/** @param {{ row: Api.WardRow, plain?: boolean, children?: Ui.Children }} props */
export function VitalTiles({ row, plain, children }) {
  useCell(tick);
  return html`<div class="tiles" role="group" aria-label="Newest values">
    ${VITALS.map(
      (vital) =>
        html`<${VitalValue} key=${vital.key} vital=${vital} row=${row} label=${plain ? vital.plain : vital.short} />`,
    )}
    ${children}
  </div>`;
}
