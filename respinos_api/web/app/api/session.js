/** Who is signed in, and a token that is good now. All tabs share one session. */

import { cell } from "../state/cell.js";
import { ApiError, send } from "./http.js";
import { exclusively, readTokens, writeTokens } from "./token-store.js";

const RENEW_AT_SHARE_OF_LIFE = 0.6;
const tabs = new BroadcastChannel("respinos.session");

/** @type {import("../state/cell.js").Cell<Api.User | null>} */
export const me = cell(/** @type {Api.User | null} */ (null));
/** True once the server has ended the session, as against the user signing out. */
export const expired = cell(false);
/** @type {import("./token-store.js").Tokens | null} */
let tokens = null;

tabs.onmessage = () => location.reload();

/** @param {Api.Tokens} answer */
async function keep(answer) {
  tokens = {
    access: answer.access_token,
    refresh: answer.refresh_token,
    // With the same key, the server lets a refresh whose answer was lost be tried again.
    retryKey: crypto.getRandomValues(new Uint32Array(6)).join("-"),
    renewAtMs: Date.now() + answer.expires_in * 1000 * RENEW_AT_SHARE_OF_LIFE,
  };
  await writeTokens(tokens);
  return tokens.access;
}

/**
 * @param {string} [refused] A token that the server has just turned down.
 * @returns {Promise<string>}
 */
export async function accessToken(refused) {
  const good = () => tokens && tokens.access !== refused && Date.now() < tokens.renewAtMs;
  if (tokens && good()) return tokens.access;
  return exclusively(async () => {
    tokens = await readTokens();
    if (tokens && good()) return tokens.access;
    if (tokens) {
      try {
        const body = { refresh_token: tokens.refresh, retry_key: tokens.retryKey };
        return await keep(await (await send("POST", "/auth/refresh", { body })).json());
      } catch (error) {
        if (!(error instanceof ApiError) || error.status !== 401) throw error;
      }
    }
    tokens = null;
    await writeTokens(null);
    if (me.get()) expired.set(true);
    me.set(null);
    throw new ApiError(401, "Your session has ended. Sign in again.");
  });
}

/**
 * As `send`, for the signed-in user.
 * @param {string} method
 * @param {string} path
 * @param {import("./http.js").Options} [options]
 */
export async function sendSignedIn(method, path, options) {
  const token = await accessToken();
  try {
    return await send(method, path, { ...options, token });
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 401) throw error;
    return send(method, path, { ...options, token: await accessToken(token) });
  }
}

/** Takes up the session that this browser already has, if any. */
export async function resume() {
  try {
    me.set(await (await sendSignedIn("GET", "/users/me")).json());
    expired.set(false);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 401) throw error;
  }
}

/** @param {Api.Tokens} answer */
export async function adopt(answer) {
  const before = me.get();
  await exclusively(() => keep(answer));
  await resume();
  if (before?.id !== me.get()?.id) tabs.postMessage("changed");
}

/**
 * @param {string} username
 * @param {string} password
 */
export async function signIn(username, password) {
  const body = new URLSearchParams({ username, password });
  await adopt(await (await send("POST", "/auth/token", { body })).json());
}

/** Ends with a reload, so that no patient's data stays in memory for the next person. */
export async function signOut() {
  await sendSignedIn("POST", "/auth/logout").catch(() => {});
  await exclusively(() => writeTokens(null));
  tabs.postMessage("changed");
  history.replaceState(null, "", location.pathname);
  location.reload();
}
