/**
 * Keeps the tokens where every tab sees the same ones. IndexedDB, because a tab may read a stale
 * localStorage value just after another wrote it, and so spend a refresh token twice.
 */

/** @typedef {{ access: string, refresh: string, retryKey: string, renewAtMs: number }} Tokens */

const STORE = "session";

/**
 * @template T
 * @param {IDBTransactionMode} mode
 * @param {(store: IDBObjectStore) => IDBRequest<T>} work
 * @returns {Promise<T>}
 */
function transact(mode, work) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("respinos", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onerror = () => reject(opening.error);
    opening.onsuccess = () => {
      const transaction = opening.result.transaction(STORE, mode);
      const request = work(transaction.objectStore(STORE));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
      opening.result.close();
    };
  });
}

/** @returns {Promise<Tokens | null>} */
export async function readTokens() {
  return (await transact("readonly", (store) => store.get("tokens"))) ?? null;
}

/** @param {Tokens | null} tokens */
export async function writeTokens(tokens) {
  await transact("readwrite", (store) => store.put(tokens, "tokens"));
}

/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/**
 * Runs `work` while no other tab does. Web Locks need HTTPS or localhost; elsewhere only this
 * tab's own calls take turns, and the retry key that all tabs share covers the rest.
 * @template T
 * @param {() => Promise<T>} work
 * @returns {Promise<T>}
 */
export async function exclusively(work) {
  if (navigator.locks) return await navigator.locks.request("respinos.tokens", work);
  const turn = queue.then(work);
  queue = turn.catch(() => {});
  return turn;
}
