/** A button whose work may take time or fail. */

import { html, useState } from "../view.js";
import { Icon } from "./icon.js";
import { toast } from "./toast.js";

/**
 * While busy it ignores clicks but is not `disabled`, which would drop the keyboard's focus.
 * @param {{
 *   onClick: () => unknown, children?: Ui.Children, look?: string, label?: string,
 *   icon?: import("./icon.js").IconName, disabled?: boolean,
 * }} props
 */
export function Button({ onClick, children, look = "", label, icon, disabled }) {
  const [busy, setBusy] = useState(false);
  async function run() {
    if (busy) return;
    setBusy(true);
    try {
      await onClick();
    } catch (error) {
      toast(/** @type {Error} */ (error).message, "failed");
    } finally {
      setBusy(false);
    }
  }
  return html`<button
    type="button" class="button ${look}" aria-label=${label} aria-busy=${busy}
    disabled=${disabled} onClick=${run}
  >${icon && html`<${Icon} name=${icon} />`}${children}</button>`;
}
