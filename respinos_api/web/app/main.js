/** Starts the app: the sign-in pages, or the signed-in user's screens. */

import { me, resume } from "./api/session.js";
import { route } from "./router.js";
import { Gate, isGateRoute, Unreachable } from "./screens/account/gate.js";
import { Shell } from "./shell/shell.js";
import { cell, useCell } from "./state/cell.js";
import "./state/theme.js";
import { Spinner } from "./ui/loading.js";
import { Toast } from "./ui/toast.js";
import { html, render } from "./view.js";

const RETRY_MS = 3000;
const start = cell(/** @type {"waiting" | "unreachable" | "done"} */ ("waiting"));

async function begin() {
  try {
    await resume();
    start.set("done");
  } catch {
    start.set("unreachable");
    setTimeout(begin, RETRY_MS);
  }
}

function App() {
  const [state, user, path] = [useCell(start), useCell(me), useCell(route)];
  if (state === "waiting") return html`<${Spinner} />`;
  if (state === "unreachable") return html`<${Unreachable} />`;
  if (!user || isGateRoute(path)) return html`<${Gate} path=${path} />`;
  return html`<${Shell} key=${user.id} user=${user} path=${path} />`;
}

render(html`<${App} /><${Toast} />`, /** @type {HTMLElement} */ (document.getElementById("app")));
begin();
// The app works without it: a service worker needs HTTPS or localhost.
navigator.serviceWorker?.register("service-worker.js").catch(() => {});
