/** The ward: every patient of mine, the sickest first. */

import { me } from "../../api/session.js";
import { counted, folded } from "../../format.js";
import { useCell } from "../../state/cell.js";
import { order, refreshWard, rows, unresolved, wardFailure } from "../../state/ward.js";
import { Choice, Search } from "../../ui/form.js";
import { Loaded } from "../../ui/loading.js";
import { useSteadyOrder } from "../../ui/steady-order.js";
import { Empty, PageHead } from "../../ui/surfaces.js";
import { html, useMemo, useState } from "../../view.js";
import { VITALS } from "../../vitals.js";
import { WardRow } from "./row.js";

/** @type {Record<string, [label: string, keeps: (row: Api.WardRow) => boolean]>} */
const FILTERS = {
  all: ["All", () => true],
  alerts: ["With alerts", (row) => row.alerts.length > 0],
  news2: ["NEWS2 raised", ({ news2 }) => news2.risk !== null && news2.risk !== "low"],
  offline: ["Offline", (row) => !row.devices.some((device) => device.online)],
};

/** @param {{ ids: string[], view: string }} props */
function List({ ids, view }) {
  const [shown, handlers] = useSteadyOrder(ids, view);
  // Handing Preact the same element again spares it the row.
  const made = useMemo(() => new WeakMap(), []);
  const items = shown.map((id) => {
    const source = rows.get(id);
    if (!source) return null;
    const { name } = source.get().patient;
    if (made.get(source)?.props.name !== name) {
      made.set(source, html`<${WardRow} key=${id} source=${source} name=${name} />`);
    }
    return made.get(source);
  });
  const heads = ["Patient", "NEWS2", ...VITALS.map((vital) => vital.short), "Alerts", "Device"];
  return html`<div class="ward" hidden=${!shown.length}>
    <div class="ward-head" aria-hidden="true">${heads.map((head) => html`<span>${head}</span>`)}</div>
    <ol aria-label="Patients, sickest first" ...${handlers}>${items}</ol>
  </div>
  ${
    !shown.length &&
    html`<div class="panel"><${Empty} icon="search" title="No patient matches">Clear the search, or choose All.<//></div>`
  }`;
}

/**
 * Shows its content once the list of patients is known.
 * @param {{ children: (ids: string[]) => Ui.Children, empty?: Ui.Children }} props
 */
export function WardLoaded({ children, empty }) {
  const data = useCell(order) ?? undefined;
  const failure = useCell(wardFailure);
  // Once there is a list, the status strip reports failures, and moves nothing by doing so.
  const from = { data, error: data ? null : failure, reload: refreshWard };
  return html`<${Loaded} from=${from} empty=${empty}>${children}<//>`;
}

export function Ward() {
  const [search, setSearch] = useState("");
  const [filter, setFilter] = useState("all");
  const ids = useCell(order);
  useCell(unresolved);
  const all = (ids ?? []).flatMap((id) => rows.get(id)?.get() ?? []);
  const words = folded(search).split(/\s+/);
  const found = search
    ? all.filter((row) => words.every((word) => folded(row.patient.name).includes(word)))
    : all;
  const options = Object.entries(FILTERS).map(([key, [label, keeps]]) => [
    key,
    `${label} ${found.filter(keeps).length}`,
  ]);
  const kept = found.filter(FILTERS[filter][1]).map((row) => row.patient.id);

  const empty = html`<div class="panel"><${Empty} icon="ward" title="No patients yet">
    ${
      me.get()?.role === "admin"
        ? html`<a href="#/admin/patients">Add the first patient</a>, then register their device.`
        : "Ask an administrator to add you to a patient's care team."
    }
  <//></div>`;
  return html`
    <${PageHead} title="Ward" lead=${ids && `${counted(ids.length, "patient")}, sickest first`}>
      <${Search} label="Search patients" value=${search} onInput=${setSearch} />
      <${Choice} label="Show" options=${options} value=${filter} onPick=${setFilter} />
    <//>
    <${WardLoaded} empty=${empty}>${() => html`<${List} ids=${kept} view="${filter} ${search}" />`}<//>
  `;
}
