/** The user's notifications. */

import { post } from "../api/client.js";
import { me } from "../api/session.js";
import { when } from "../format.js";
import { useCell } from "../state/cell.js";
import { refreshUnread, unreadNotices } from "../state/unread.js";
import { Button } from "../ui/button.js";
import { Loaded, usePages, useReloadOn } from "../ui/loading.js";
import { Badge, Empty, PageHead } from "../ui/surfaces.js";
import { html } from "../view.js";

/** @param {Api.Notice} notice */
function linkOf({ patient_id, alert_id }) {
  if (me.get()?.role === "patient") return alert_id ? "#/today" : "#/chat";
  return `#/patients/${patient_id}/${alert_id ? "alerts" : "chat"}`;
}

export function Inbox() {
  /** @type {ReturnType<typeof usePages<Api.Notice>>} */
  const pages = usePages("/notifications");
  useReloadOn(pages, "notification");
  const unread = useCell(unreadNotices);
  /** @param {string[] | null} ids Null for all. */
  async function markRead(ids) {
    await post("/notifications/read", { ids });
    await Promise.all([refreshUnread(), pages.reload()]);
  }
  /** @param {Api.Notice} notice */
  const entry = (notice) => html`<li key=${notice.id} class=${notice.read_at ? "" : "unread"}>
    <div>
      <p>
        <a href=${linkOf(notice)} onClick=${() => markRead([notice.id]).catch(() => {})}>
          ${notice.read_at ? html`<bdi>${notice.title}</bdi>` : html`<strong><span class="unseen">Unread: </span><bdi>${notice.title}</bdi></strong>`}
        </a>
        ${notice.urgent && html`${" "}<${Badge} tone="warning">Urgent<//>`}
      </p>
      <p dir="auto">${notice.text}</p>
    </div>
    <span class="hint">${when(notice.created_at)}</span>
  </li>`;
  const empty = html`<${Empty} icon="inbox" title="Nothing in your inbox">Alerts and new messages are announced here.<//>`;
  return html`
    <${PageHead} title="Inbox" lead=${unread ? `${unread} unread` : "Nothing unread"}>
      <${Button} icon="check" onClick=${() => markRead(null)}>Mark all as read<//>
    <//>
    <div class="card"><${Loaded} from=${pages} empty=${empty}>${() => html`<ul class="entries">${pages.data?.map(entry)}</ul>`}<//></div>
  `;
}
