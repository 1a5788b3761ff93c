/** The one modal dialog. The browser traps the focus in it and gives it back. */

import { route } from "../router.js";
import { cell, useCell } from "../state/cell.js";
import { html, useLayoutEffect, useRef } from "../view.js";
import { Form } from "./form.js";
import { Icon } from "./icon.js";

const shown = cell(/** @type {{ title: string, body: Ui.Children, key: number } | null} */ (null));
let opened = 0;

/** @type {(title: string, body: Ui.Children) => void} */
export const openDialog = (title, body) => shown.set({ title, body, key: ++opened });
export const closeDialog = () => shown.set(null);
route.on(closeDialog);

/**
 * A form in a dialog, which closes once `onSubmit` succeeds, unless that opened another.
 * @param {{
 *   title: string, action: string, body: Ui.Children, danger?: boolean,
 *   onSubmit: (answers: import("./form.js").Answers) => unknown,
 * }} form
 */
export function ask({ title, action, body, danger, onSubmit }) {
  /** @param {import("./form.js").Answers} answers */
  async function submit(answers) {
    const own = shown.get();
    await onSubmit(answers);
    if (shown.get() === own) closeDialog();
  }
  openDialog(
    title,
    html`<${Form} action=${action} danger=${danger} onSubmit=${submit} onCancel=${closeDialog}>${body}<//>`,
  );
}

export function Dialog() {
  const content = useCell(shown);
  const element = useRef(/** @type {HTMLDialogElement | null} */ (null));
  useLayoutEffect(() => {
    element.current?.close();
    if (content) element.current?.showModal();
  }, [content]);
  useLayoutEffect(() => closeDialog, []);
  return html`<dialog ref=${element} aria-labelledby="dialog-title" onCancel=${closeDialog}>
    ${
      content &&
      html`<div key=${content.key}>
        <h2 id="dialog-title">${content.title}</h2>
        ${content.body}
        <button type="button" class="button quiet dismiss" aria-label="Close" onClick=${closeDialog}>
          <${Icon} name="close" />
        </button>
      </div>`
    }
  </dialog>`;
}
