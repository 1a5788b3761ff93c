/** Keeps a list that re-sorts itself from moving a row out from under the user. */

import { useLayoutEffect, useRef, useState } from "../view.js";

const SETTLE_MS = 2500;

/**
 * The next order on screen. While the user is `busy` nothing moves and newcomers go last. After
 * that only the `pinned` row keeps its place: a mouse left lying on the list must not keep a
 * worsening patient from the top.
 * @param {string[]} shown
 * @param {string[]} wanted
 * @param {{ busy: boolean, pinned: string | undefined }} user
 */
export function steadied(shown, wanted, { busy, pinned }) {
  if (busy) return [...new Set([...shown, ...wanted])];
  const place = shown.indexOf(pinned ?? "");
  if (!pinned || place < 0) return wanted;
  return wanted.filter((id) => id !== pinned).toSpliced(place, 0, pinned);
}

/** @type {(target: EventTarget | null) => string | undefined} */
const rowId = (target) =>
  target instanceof Element
    ? (target.closest("[data-key]")?.getAttribute("data-key") ?? undefined)
    : undefined;

/** @param {Element | null} element */
function isInSight(element) {
  const box = element?.getBoundingClientRect();
  return !!box && box.bottom > 0 && box.top < innerHeight;
}

/**
 * @param {string[]} wanted
 * @param {string} view Names the search and filter; a change of them takes effect at once.
 * @returns {[string[], Record<string, unknown>]} The order, and handlers for the list's element.
 */
export function useSteadyOrder(wanted, view) {
  const [, setSettled] = useState(0);
  const own = useRef({
    view,
    shown: wanted,
    busy: false,
    timer: 0,
    hovered: /** @type {string | undefined} */ (undefined),
  }).current;

  function stir() {
    own.busy = true;
    clearTimeout(own.timer);
    own.timer = setTimeout(() => {
      own.busy = false;
      setSettled(performance.now());
    }, SETTLE_MS);
  }
  /** @param {PointerEvent} event */
  function point(event) {
    own.hovered = event.type === "pointerleave" ? undefined : rowId(event.target);
    stir();
  }

  const focused = /** @type {HTMLElement | null} */ (document.activeElement);
  // A row that kept the focus but has been scrolled away from is under nobody's eyes.
  const pinned = own.hovered ?? (rowId(focused) && isInSight(focused) ? rowId(focused) : undefined);
  own.shown = view === own.view ? steadied(own.shown, wanted, { busy: own.busy, pinned }) : wanted;
  own.view = view;
  // Moving an element takes the focus from it.
  useLayoutEffect(() => {
    if (rowId(focused) && focused !== document.activeElement)
      focused?.focus({ preventScroll: true });
  });

  return [
    own.shown,
    { onPointerMove: point, onPointerDown: point, onPointerLeave: point, onKeyDown: stir },
  ];
}
