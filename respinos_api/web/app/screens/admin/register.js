/** A searchable, paged table in a card: the shape of most of the administrator's screens. */

import { rows } from "../../state/ward.js";
import { Button } from "../../ui/button.js";
import { Search } from "../../ui/form.js";
import { Loaded, usePages } from "../../ui/loading.js";
import { Card, Empty, Table } from "../../ui/surfaces.js";
import { html, useEffect, useState } from "../../view.js";

const TYPING_PAUSE_MS = 250;

/**
 * @param {string} path
 * @param {string} label
 * @param {import("../../api/http.js").Query} [query]
 */
export function useSearchedPages(path, label, query) {
  const [typed, setTyped] = useState("");
  const [q, setQ] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setQ(typed.trim()), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  const search = html`<${Search} label=${label} value=${typed} onInput=${setTyped} />`;
  return { ...usePages(path, { ...query, q }), search, searched: q !== "" };
}

/**
 * @template T
 * @param {{
 *   title: string, note?: string, actions?: Ui.Children, columns: Ui.Column<T>[], empty: string,
 *   pages: import("../../ui/loading.js").Load<T[]> & { search?: Ui.Children, searched?: boolean },
 * }} props
 */
export function Register({ title, note, actions, pages, columns, empty }) {
  const nothing = pages.searched
    ? html`<${Empty} icon="search" title="Nothing matches">Try fewer letters.<//>`
    : html`<${Empty} title="Nothing here">${empty}<//>`;
  return html`<${Card} title=${title} note=${note} actions=${html`${pages.search}${actions}`}>
    <${Loaded} from=${pages} empty=${nothing}>
      ${() => html`<${Table} label=${title} rows=${pages.data} columns=${columns} />`}
    <//>
  <//>`;
}

/**
 * A row's buttons, each named for a screen reader with what it acts on.
 * @param {string} subject
 * @param {([label: string, act: () => unknown] | false)[]} actions
 */
export const rowActions = (subject, actions) =>
  actions
    .filter((action) => action !== false)
    .map(
      ([label, act]) =>
        html`<${Button} key=${label} look="small quiet" label="${label}: ${subject}" onClick=${act}>${label}<//>`,
    );

/**
 * The patients by name, told apart by date of birth.
 * @param {string} none The label for no patient.
 */
export const patientOptions = (none) => [
  ["", none],
  ...[...rows.values()]
    .map((row) => row.get().patient)
    .sort((a, b) => a.name.localeCompare(b.name))
    .map(({ id, name, birth_date }) => [id, `${name} (${birth_date})`]),
];
