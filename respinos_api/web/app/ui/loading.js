/** Fetching for a view: the wait, the failure, and catching up after a lost connection. */

import { get } from "../api/client.js";
import { onSettled, reconnected } from "../api/live.js";
import { html, useCallback, useEffect, useRef, useState } from "../view.js";
import { Button } from "./button.js";
import { Notice } from "./surfaces.js";

/**
 * @template T
 * @typedef {{ data: T | undefined, error: Error | null, reload: () => Promise<void> }} Load
 */

/**
 * Data of an earlier `key` is never shown under a later one, and an answer that has been
 * overtaken is dropped.
 * @template T
 * @param {string} key Names what `load` fetches.
 * @param {() => Promise<T>} load
 * @param {number} [everyMs]
 * @returns {Load<T>}
 */
export function useLoad(key, load, everyMs) {
  const [state, setState] = useState(/** @type {{ key?: string, data?: T, error?: Error }} */ ({}));
  const own = useRef({ key, load, asked: 0, answered: 0 }).current;
  Object.assign(own, { key, load });

  const reload = useCallback(async () => {
    const { key } = own;
    const turn = ++own.asked;
    const outcome = await own.load().then(
      (data) => ({ data, error: undefined }),
      (/** @type {Error} */ error) => ({ error }),
    );
    if (key !== own.key || turn < own.answered) return;
    own.answered = turn;
    setState((old) => ({ ...(old.key === key ? old : {}), key, ...outcome }));
  }, [own]);

  useEffect(() => {
    reload();
    return reconnected.on(reload);
  }, [key, reload]);
  useEffect(() => {
    const timer = everyMs && setInterval(() => document.hidden || reload(), everyMs);
    return () => clearInterval(timer);
  }, [everyMs, reload]);

  const current = state.key === key ? state : {};
  return { data: current.data, error: current.error ?? null, reload };
}

/**
 * A paged list that grows on request; a reload keeps its length.
 * @template T
 * @param {string} path
 * @param {import("../api/http.js").Query} [query]
 * @returns {Load<T[]> & { more: (() => Promise<void>) | null }}
 */
export function usePages(path, query = {}) {
  const key = JSON.stringify([path, query]);
  const wanted = useRef({ key, pages: 1 });
  if (wanted.current.key !== key) wanted.current = { key, pages: 1 };
  const { data, error, reload } = useLoad(key, async () => {
    /** @type {Api.Page<T>} */
    let all = await get(path, { limit: 50, ...query });
    for (let pages = 1; pages < wanted.current.pages && all.next; pages++) {
      const page = await get(path, { limit: 50, ...query, cursor: all.next });
      all = { items: [...all.items, ...page.items], next: page.next };
    }
    return all;
  });
  function more() {
    wanted.current.pages++;
    return reload();
  }
  return { data: data?.items, error, reload, more: data?.next ? more : null };
}

/**
 * @param {{ reload: () => unknown }} load
 * @param {string} types Of live events, separated by spaces.
 * @param {string} [patientId]
 */
export function useReloadOn({ reload }, types, patientId) {
  useEffect(() => onSettled(types, reload, patientId), [reload, types, patientId]);
}

export function Spinner() {
  return html`<p class="loading" role="status">Loading…</p>`;
}

/**
 * Shows `children(data)` once there is data, or `empty` for a list with nothing in it.
 * @template T
 * @param {{
 *   from: Load<T> & { more?: (() => unknown) | null }, empty?: Ui.Children,
 *   children: (data: T) => Ui.Children,
 * }} props
 */
export function Loaded({ from: { data, error, reload, more }, empty, children }) {
  if (data === undefined && !error) return html`<${Spinner} />`;
  const nothing = empty && Array.isArray(data) && !data.length;
  return html`
    ${
      error &&
      html`<${Notice} tone="warning" urgent>
        <p>${error.message}${data === undefined ? "" : " What is shown may be out of date."}</p>
        <${Button} look="small" onClick=${reload}>Try again<//>
      <//>`
    }
    ${data !== undefined && (nothing ? empty : children(data))}
    ${more && html`<div class="more"><${Button} onClick=${more}>Show more<//></div>`}
  `;
}
