/** One HTTP exchange with the API, with failures put into words. */

export const API_ROOT = new URL("api/v1", document.baseURI).href;
const TIMEOUT_MS = 30_000;
const TRANSFER_TIMEOUT_MS = 600_000;

export class ApiError extends Error {
  /**
   * @param {number} status 0 when the server was not reached.
   * @param {string} message
   * @param {string[]} [fields] The inputs at fault.
   */
  constructor(status, message, fields = []) {
    super(message);
    this.status = status;
    this.fields = fields;
  }
}

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */
/** @typedef {{ query?: Query, body?: unknown, token?: string, slow?: boolean }} Options */

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 */
export async function send(method, path, { query = {}, body, token, slow } = {}) {
  const url = new URL(API_ROOT + path);
  for (const [name, value] of Object.entries(query)) {
    if (value != null && value !== "") url.searchParams.set(name, String(value));
  }
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  const isForm = body instanceof FormData || body instanceof URLSearchParams;
  if (body !== undefined && !isForm) headers.set("Content-Type", "application/json");
  const answer = await fetch(url, {
    method,
    headers,
    body: isForm ? body : JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(
      slow || body instanceof FormData ? TRANSFER_TIMEOUT_MS : TIMEOUT_MS,
    ),
  }).catch(() => {
    throw new ApiError(0, "The server cannot be reached. Check your connection and try again.");
  });
  if (!answer.ok) throw await problemOf(answer);
  return answer;
}

/** @param {Response} answer */
async function problemOf(answer) {
  /** @type {{ title?: string, detail?: string, errors?: { field: string }[] }} */
  const problem = await answer.json().catch(() => ({}));
  const fallback = `The server answered with error ${answer.status}. Try again in a moment.`;
  const fields = (problem.errors ?? []).map((error) => error.field);
  return new ApiError(answer.status, problem.detail ?? problem.title ?? fallback, fields);
}
