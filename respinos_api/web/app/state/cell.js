/** Values and events that views can follow. */

import { useLayoutEffect, useState } from "../view.js";

/** @template T */
export function emitter() {
  /** @type {Set<(event: T) => void>} */
  const listeners = new Set();
  return {
    /** @param {(event: T) => void} listener */
    on(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    /** @param {T} event */
    emit(event) {
      for (const listener of [...listeners]) listener(event);
    },
  };
}

/**
 * @template T
 * @typedef {{ get(): T, set(value: T): void, on(listener: (value: T) => void): () => void }} Cell
 */

/**
 * @template T
 * @param {T} value
 * @returns {Cell<T>}
 */
export function cell(value) {
  /** @type {ReturnType<typeof emitter<T>>} */
  const changes = emitter();
  return {
    get: () => value,
    set(next) {
      if (Object.is(next, value)) return;
      value = next;
      changes.emit(next);
    },
    on: changes.on,
  };
}

/**
 * @template T
 * @param {Cell<T>} source
 */
export function useCell(source) {
  const [, setSeen] = useState(source.get);
  useLayoutEffect(() => {
    setSeen(source.get);
    return source.on(() => setSeen(source.get));
  }, [source]);
  return source.get();
}
