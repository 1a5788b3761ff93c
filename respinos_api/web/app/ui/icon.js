/** Line icons on a 24-unit grid. They are decoration: words always stand beside them. */

import { html } from "../view.js";

const RING = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";
const SPEAKER = "M4 9v6h4l5 4V5L8 9z";
const PATHS = {
  ward: "M3 12h4l2.5-7 5 14 2.5-7h4",
  bell: "M6 16v-5a6 6 0 0 1 12 0v5l2 2H4zM10 21h4",
  inbox: "M3 13l3-8h12l3 8v6H3zM3 13h5l1 3h6l1-3h5",
  chat: "M4 5h16v11H10l-4 4v-4H4z",
  person: "M12 4a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM4 21c0-4 4-6 8-6s8 2 8 6",
  settings: "M4 7h9M17 7h3M4 17h3M11 17h9M15 4v6M9 14v6",
  home: "M4 11l8-7 8 7v9h-5v-6H9v6H4z",
  breath: "M3 9h11a3 3 0 1 0-3-3M3 13h16a2.5 2.5 0 1 0-2-4M3 17h9a2.5 2.5 0 1 1-2 4",
  chart: "M4 4v16h16M8 15l4-5 3 3 5-6",
  warning: "M12 4l9.5 16h-19zM12 10v4M12 17v.1",
  critical: "M8 3h8l5 5v8l-5 5H8l-5-5V8zM12 8v5M12 16v.1",
  check: "M5 13l4.5 4.5L19 7",
  good: `${RING}M8 12.5l3 3 5-6`,
  info: `${RING}M12 11v5M12 8v.1`,
  clock: `${RING}M12 7v5l3 2`,
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  search: "M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14zM16 16l5 5",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
  sound: `${SPEAKER}M16.5 9a4 4 0 0 1 0 6M19 6a8 8 0 0 1 0 12`,
  silent: `${SPEAKER}M17 9l5 6M22 9l-5 6`,
  offline:
    "M3 3l18 18M2 9c1-1 2.5-2 4-2.5M11 5c4 0 8 1 11 4M6 13c1-1 2.5-2 4-2.3M12 19v.1M9 16c2-1.5 4-1.5 6 0",
  left: "M14 6l-6 6 6 6",
  right: "M10 6l6 6-6 6",
  up: "M12 19V5M6 11l6-6 6 6",
  down: "M12 5v14M6 13l6 6 6-6",
  play: "M7 5l12 7-12 7z",
  stop: "M6 6h12v12H6z",
  send: "M4 4l17 8-17 8 3-8zM7 12h6",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {{ name: IconName }} props */
export function Icon({ name }) {
  return html`<svg class="icon" viewBox="0 0 24 24" aria-hidden="true"><path d=${PATHS[name]} /></svg>`;
}
