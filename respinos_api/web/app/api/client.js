/** The REST calls that screens make. */

import { sendSignedIn } from "./session.js";

const LARGEST_PAGE = 1000;

/**
 * @param {string} method
 * @param {string} path
 * @param {import("./http.js").Options} options
 * @returns {Promise<any>}
 */
async function call(method, path, options) {
  const text = await (await sendSignedIn(method, path, options)).text();
  return text ? JSON.parse(text) : null;
}

/** @type {(path: string, query?: import("./http.js").Query) => Promise<any>} */
export const get = (path, query) => call("GET", path, { query });
/** @type {(path: string, body?: unknown) => Promise<any>} */
export const post = (path, body) => call("POST", path, { body });
/** @type {(path: string, body: unknown) => Promise<any>} */
export const patch = (path, body) => call("PATCH", path, { body });
/** @type {(path: string) => Promise<any>} */
export const remove = (path) => call("DELETE", path, {});

/**
 * Every item of a paged list.
 * @param {string} path
 * @param {import("./http.js").Query} [query]
 * @returns {Promise<any[]>}
 */
export async function getAll(path, query) {
  const items = [];
  /** @type {string | null} */
  let cursor = null;
  do {
    /** @type {Api.Page<unknown>} */
    const page = await get(path, { limit: LARGEST_PAGE, ...query, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/**
 * Fetched with the token in a header and then saved, because a plain link would need the token
 * in its address.
 * @param {string} path
 * @param {import("./http.js").Query} [query]
 */
export async function download(path, query) {
  const answer = await sendSignedIn("GET", path, { query, slow: true });
  const named = /filename="([^"]+)"/.exec(answer.headers.get("Content-Disposition") ?? "");
  save(await answer.blob(), named?.[1] ?? path.slice(path.lastIndexOf("/") + 1));
}

/**
 * @param {Blob} content
 * @param {string} name
 */
export function save(content, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
