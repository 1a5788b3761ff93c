/** Overnight oximetry: the last week's nights, and one of them in full. */

import { get } from "../../api/client.js";
import { fetchTrends, TrendCharts } from "../../clinical/trends.js";
import { DAY_MS, dateIn, fixed, HOUR_MS, iso, when } from "../../format.js";
import { serverNow } from "../../state/clock.js";
import { Button } from "../../ui/button.js";
import { Field } from "../../ui/form.js";
import { Loaded, useLoad } from "../../ui/loading.js";
import { Card, Empty, Figures, Table } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";

const NIGHTS_LISTED = 7;

/** @param {string} date */
const nightOf = (date) => `Night of ${when(date, "date", "UTC")}`;

/** @param {{ row: Api.WardRow, night: Api.Night }} props */
function OneNight({ row, night }) {
  const span = { fromMs: Date.parse(night.since), toMs: Date.parse(night.until) };
  const load = useLoad(night.date, () => fetchTrends(row.patient.id, span));
  const figures = [
    ["ODI 3%", fixed(night.odi3, 1), "falls an hour"],
    ["ODI 4%", fixed(night.odi4, 1), "falls an hour"],
    ["T90", fixed(night.t90, 1, "%"), `${fixed(night.t90_min, 0, "min")} below 90%`],
    ["Lowest SpO₂", fixed(night.min_spo2, 0, "%"), `mean ${fixed(night.mean_spo2, 1, "%")}`],
    ["Measured", fixed(night.valid_hours, 1, "h"), "sleep is not measured"],
  ];
  return html`<${Card} title=${nightOf(night.date)}>
    ${
      night.reason
        ? html`<${Empty} title="No figures for this night">${night.reason} Choose another, or import an oximeter's file under Records.<//>`
        : html`<${Figures} items=${figures} />`
    }
    ${
      night.valid_hours > 0 &&
      html`<${Loaded} from=${load}>${() => html`<${TrendCharts} row=${row} trends=${load.data} only=${["spo2", "hr"]} />`}<//>`
    }
  <//>`;
}

/** @param {{ row: Api.WardRow, path: string[] }} props */
export function Nights({ row, path: [asked] }) {
  const { id, timezone } = row.patient;
  const newest = dateIn(serverNow() - 22 * HOUR_MS, timezone);
  const [last, setLast] = useState(Number.isNaN(Date.parse(asked)) ? newest : asked);
  const [chosen, setChosen] = useState(asked);
  /** @type {import("../../ui/loading.js").Load<Api.Night[]>} */
  const load = useLoad(last, () =>
    Promise.all(
      Array.from({ length: NIGHTS_LISTED }, (_, back) =>
        get(`/patients/${id}/nights/${iso(Date.parse(last) - back * DAY_MS).slice(0, 10)}`),
      ),
    ),
  );
  const nights = load.data ?? [];
  const shown =
    nights.find((night) => night.date === chosen) ??
    nights.find((night) => !night.reason) ??
    nights[0];
  /** @type {Ui.Column<Api.Night>[]} */
  const columns = [
    [
      "Night of",
      ({ date }) =>
        date === shown.date
          ? html`<strong class="chosen">${when(date, "day", "UTC")}</strong>`
          : html`<${Button} look="small quiet" onClick=${() => setChosen(date)}>${when(date, "day", "UTC")}<//>`,
    ],
    ["ODI 3%", (night) => fixed(night.odi3, 1)],
    ["ODI 4%", (night) => fixed(night.odi4, 1)],
    ["T90", (night) => fixed(night.t90, 1, "%")],
    ["Hours", (night) => fixed(night.valid_hours, 1)],
  ];
  /** @param {Ui.InputEvent} event */
  function pick({ currentTarget: { value, validity } }) {
    if (!value || !validity.valid) return;
    setLast(value);
    setChosen(value);
  }
  return html`<div class="split">
    <div class="stack"><${Loaded} from=${load}>${() => html`<${OneNight} row=${row} night=${shown} />`}<//></div>
    <${Card} title="Seven nights">
      <${Field} label="Up to the night of" type="date" min="2000-01-01" max=${dateIn(serverNow(), timezone)} initial=${last} onChange=${pick} />
      ${shown && html`<${Table} compact label="Figures by night" rows=${nights} columns=${columns} />`}
    <//>
  </div>`;
}
