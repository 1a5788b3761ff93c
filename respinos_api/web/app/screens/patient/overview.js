/** A patient's first page: alerts that are running, trends, NEWS2 and time in range. */

import { byUrgency } from "../../alerts.js";
import { get } from "../../api/client.js";
import { AlertList } from "../../clinical/alert-list.js";
import { News2Parts } from "../../clinical/news2.js";
import { PeriodPicker, queryOf, spanOf } from "../../clinical/period.js";
import { Trends } from "../../clinical/trends.js";
import { DAY_MS, duration, fixed, MINUTE_MS } from "../../format.js";
import { Button } from "../../ui/button.js";
import { Loaded, useLoad } from "../../ui/loading.js";
import { Card, Table } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";
import { VITALS } from "../../vitals.js";
import { Devices } from "./devices.js";
import { askForObservation } from "./observation.js";

/** @param {{ id: string, period: import("../../clinical/period.js").Period }} props */
function TimeInRange({ id, period }) {
  const load = useLoad(
    JSON.stringify([id, period]),
    () => get(`/patients/${id}/time-in-range`, queryOf(spanOf(period))),
    MINUTE_MS,
  );
  /** @type {(vital: import("../../vitals.js").Vital) => Api.RangeShare | null} */
  const share = (vital) => load.data[vital.key];
  /** @type {Ui.Column<import("../../vitals.js").Vital>[]} */
  const columns = [
    ["Vital", (vital) => vital.short],
    ["Below", (vital) => fixed(share(vital)?.below_pct, 1)],
    ["In range", (vital) => html`<strong>${fixed(share(vital)?.in_range_pct, 1)}</strong>`],
    ["Above", (vital) => fixed(share(vital)?.above_pct, 1)],
    ["Of", (vital) => duration(1000 * (share(vital)?.measured_s ?? 0))],
  ];
  return html`<${Card} title="Time in range" note="Percent of the time measured in this period.">
    <${Loaded} from=${load}>
      ${() => html`<${Table} compact label="Shares of time" rows=${VITALS} columns=${columns} />`}
    <//>
  <//>`;
}

/** @param {{ row: Api.WardRow }} props */
export function Overview({ row }) {
  const [period, setPeriod] = useState({ lengthMs: DAY_MS, endMs: null });
  const { patient, news2, alerts } = row;
  const observe = html`<${Button} look="small" icon="plus" onClick=${() => askForObservation(patient.id)}>Observation<//>`;
  return html`<div class="split">
    <div class="stack">
      ${
        alerts.length > 0 &&
        html`<${Card} title="Active alerts"><${AlertList} alerts=${alerts.toSorted(byUrgency)} timeZone=${patient.timezone} /><//>`
      }
      <${Card} title="Trends">
        <${PeriodPicker} period=${period} onChange=${setPeriod} timeZone=${patient.timezone} />
        <${Trends} row=${row} period=${period} onChange=${setPeriod} />
      <//>
    </div>
    <div class="stack">
      <${Card} title="NEWS2" note="SpO₂ scale ${news2.scale}" actions=${observe}>
        <${News2Parts} score=${news2} />
      <//>
      <${TimeInRange} id=${patient.id} period=${period} />
      <${Devices} row=${row} />
    </div>
  </div>`;
}
