/** The frame around a signed-in user's screens, and what runs for as long as they are signed in. */

import { connection, reconnected, stayConnected } from "../api/live.js";
import { resume } from "../api/session.js";
import { useCell } from "../state/cell.js";
import { followUnread, unreadMessages, unreadNotices } from "../state/unread.js";
import { followWard, unresolved } from "../state/ward.js";
import { Button } from "../ui/button.js";
import { Dialog } from "../ui/dialog.js";
import { Icon } from "../ui/icon.js";
import { Empty, PageHead } from "../ui/surfaces.js";
import { html, useEffect, useErrorBoundary, useLayoutEffect, useRef } from "../view.js";
import { Disclaimer } from "./disclaimer.js";
import { SCREENS } from "./screens.js";
import { StatusStrip } from "./status-strip.js";

/** @param {{ screens: import("./screens.js").Screen[], current: string }} props */
function Rail({ screens, current }) {
  /** @type {Record<string, number>} */
  const counts = {
    alerts: useCell(unresolved).filter((alert) => alert.state === "open").length,
    inbox: useCell(unreadNotices),
    chat: [...useCell(unreadMessages).values()].reduce((sum, count) => sum + count, 0),
  };
  return html`<nav class="rail" aria-label="Main">
    <img src="icons/logo.svg" alt="Respinos" />
    ${screens.map(
      ({ key, label, icon }) =>
        label &&
        html`<a key=${key} href="#/${key}" aria-current=${key === current ? "page" : undefined}>
          <${Icon} name=${icon} />${label}
          ${counts[key] > 0 && html`<span class="count">${counts[key] > 99 ? "99+" : counts[key]}</span>`}
        </a>`,
    )}
  </nav>`;
}

/**
 * A fault in one screen must not take the alarm and the navigation with it.
 * @param {{ children: Ui.Children }} props
 */
function Contained({ children }) {
  const [fault] = useErrorBoundary((error) => console.error(error));
  if (!fault) return children;
  return html`<${PageHead} title="This screen failed" />
    <${Empty} icon="warning" title="Alerts and the alarm are still running">
      <${Button} onClick=${() => location.reload()}>Reload the page<//>
    <//>`;
}

function Missing() {
  return html`<${PageHead} title="No such page" />
    <${Empty} title="This address leads nowhere for your account"><a href="#/">Go to the start</a><//>`;
}

/** @param {{ user: Api.User, path: string[] }} props */
export function Shell({ user, path }) {
  useEffect(() => {
    // An admin may have changed this user's role. A failure shows in the status strip.
    const followRole = reconnected.on(() => resume().catch(() => {}));
    const stops = [stayConnected(), followWard(), followUnread(), followRole];
    return () => {
      for (const stop of stops) stop();
    };
  }, []);
  const { status } = useCell(connection);
  const screens = SCREENS[user.role];
  const [key = screens[0].key, ...rest] = path;
  const view = screens.find((screen) => screen.key === key)?.view ?? Missing;

  const main = useRef(/** @type {HTMLElement | null} */ (null));
  const place = key === "patients" ? `${key}/${rest[0]}` : key;
  const enter = () => main.current?.focus({ preventScroll: true });
  useLayoutEffect(() => {
    scrollTo(0, 0);
    enter();
  }, [place]);

  const lost = status === "lost" || status === "degraded";
  return html`<div class="shell ${user.role === "patient" ? "own" : ""} ${lost ? "lost" : ""}">
    <button type="button" class="button primary skip" onClick=${enter}>Skip to content</button>
    <${Rail} screens=${screens} current=${key === "patients" ? "ward" : key} />
    <div class="workspace">
      <${StatusStrip} staff=${user.role !== "patient"} />
      <main class="stack" tabindex="-1" ref=${main}>
        <${Contained} key=${place}><${view} path=${rest} /><//>
      </main>
      <${Disclaimer} />
    </div>
    <${Dialog} />
  </div>`;
}
