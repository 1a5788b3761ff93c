/** The conversation between a patient and their care team. */

import { post } from "../api/client.js";
import { me } from "../api/session.js";
import { when } from "../format.js";
import { refreshUnread } from "../state/unread.js";
import { Button } from "../ui/button.js";
import { Field, Form } from "../ui/form.js";
import { Loaded, usePages, useReloadOn } from "../ui/loading.js";
import { Empty } from "../ui/surfaces.js";
import { html, useEffect } from "../view.js";

/** @param {{ message: Api.Message }} props */
function Bubble({ message: { author_id, author_name, author_role, created_at, text } }) {
  const mine = author_id === me.get()?.id;
  return html`<div class="bubble ${mine ? "mine" : ""}">
    <p class="hint">${mine ? "You" : html`<bdi>${author_name}</bdi> (${author_role})`} · ${when(created_at)}</p>
    <p dir="auto">${text}</p>
  </div>`;
}

/** @param {{ patientId: string, note: string }} props */
export function Chat({ patientId, note }) {
  const path = `/patients/${patientId}/messages`;
  /** @type {ReturnType<typeof usePages<Api.Message>>} */
  const pages = usePages(path, { newest_first: true });
  useReloadOn(pages, "message", patientId);

  const newestUnread = pages.data?.find((message) => message.unread)?.id;
  useEffect(() => {
    // A message that arrives in a hidden tab has not been read. A failure leaves it unread.
    function markRead() {
      if (!newestUnread || document.hidden) return;
      post(`${path}/read`, { up_to: newestUnread }).then(refreshUnread, () => {});
    }
    markRead();
    document.addEventListener("visibilitychange", markRead);
    return () => document.removeEventListener("visibilitychange", markRead);
  }, [path, newestUnread]);

  /**
   * @param {Ui.Answers} answers
   * @param {HTMLFormElement} form
   */
  async function send(answers, form) {
    const field = /** @type {HTMLTextAreaElement} */ (form.elements.namedItem("text"));
    const sent = field.value;
    await post(path, { text: answers.exact("text").trim() });
    // Whatever was typed while it was on its way stays.
    field.value = field.value.replace(sent, "");
    await pages.reload();
  }
  /** @param {KeyboardEvent & { currentTarget: HTMLTextAreaElement }} event */
  function sendOnEnter(event) {
    const hasKeyboard = matchMedia("(pointer: fine)").matches;
    if (event.key !== "Enter" || event.shiftKey || event.isComposing || !hasKeyboard) return;
    event.preventDefault();
    event.currentTarget.form?.requestSubmit();
  }

  const empty = html`<${Empty} icon="chat" title="No messages yet">Write the first one below.<//>`;
  return html`<div class="card chat">
    <div class="thread" role="log" aria-label="Messages" tabindex="0">
      <div>
        ${pages.more && html`<div class="more"><${Button} look="small" onClick=${pages.more}>Show earlier messages<//></div>`}
        <${Loaded} from=${{ ...pages, more: null }} empty=${empty}>
          ${() => pages.data?.toReversed().map((message) => html`<${Bubble} key=${message.id} message=${message} />`)}
        <//>
      </div>
    </div>
    <${Form} action="Send" onSubmit=${send}>
      <${Field} multiline label="Message" name="text" rows="2" maxlength="4000" required hint=${note} onKeyDown=${sendOnEnter} />
    <//>
  </div>`;
}
