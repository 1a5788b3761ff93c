/** What every screen says of the product's standing. */

import { html } from "../view.js";

export function Disclaimer() {
  return html`<footer class="disclaimer">
    Respinos is not a certified medical device. In an emergency, call your emergency number.
  </footer>`;
}
