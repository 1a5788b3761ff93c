/** The pieces that pages are laid out from. */

import { html, useEffect, useId } from "../view.js";
import { Icon } from "./icon.js";

/** @type {Record<Ui.Tone, import("./icon.js").IconName>} */
const TONE_ICONS = { critical: "critical", warning: "warning", good: "good", plain: "info" };

/**
 * `tab` names the browser's tab where the title is a patient's name, which must stay out of the
 * browser's history.
 * @param {{ title: string, tab?: string, lead?: Ui.Children, children?: Ui.Children }} props
 */
export function PageHead({ title, tab = title, lead, children }) {
  useEffect(() => {
    document.title = `${tab} · Respinos`;
  }, [tab]);
  return html`<header class="page-head">
    <div><h1><bdi>${title}</bdi></h1>${lead && html`<p class="lead">${lead}</p>`}</div>
    ${children && html`<div class="actions">${children}</div>`}
  </header>`;
}

/** @param {{ title: string, note?: Ui.Children, actions?: Ui.Children, children: Ui.Children }} props */
export function Card({ title, note, actions, children }) {
  const id = useId();
  return html`<section class="card" aria-labelledby=${id}>
    <header>
      <div><h2 id=${id}>${title}</h2>${note && html`<p class="hint">${note}</p>`}</div>
      ${actions && html`<div class="actions">${actions}</div>`}
    </header>
    ${children}
  </section>`;
}

/** @param {{ tone?: Ui.Tone, urgent?: boolean, children: Ui.Children }} props */
export function Notice({ tone = "plain", urgent, children }) {
  return html`<div class="notice ${tone}" role=${urgent ? "alert" : undefined}>
    <${Icon} name=${TONE_ICONS[tone]} /><div>${children}</div>
  </div>`;
}

/**
 * Each tone has a shape of its own, so that colour is never the only sign.
 * @param {{ tone?: Ui.Tone, icon?: import("./icon.js").IconName, children: Ui.Children }} props
 */
export function Badge({ tone = "plain", icon, children }) {
  const name = icon ?? (tone === "plain" ? null : TONE_ICONS[tone]);
  return html`<span class="badge ${tone}">${name && html`<${Icon} name=${name} />`}${children}</span>`;
}

/** @param {{ title: string, icon?: import("./icon.js").IconName, children: Ui.Children }} props */
export function Empty({ title, icon = "info", children }) {
  return html`<div class="empty"><${Icon} name=${icon} /><strong>${title}</strong><div>${children}</div></div>`;
}

/** @param {{ items: [label: string, value: Ui.Children, note?: Ui.Children][] }} props */
export function Figures({ items }) {
  return html`<dl class="figures">
    ${items.map(
      ([label, value, note]) =>
        html`<div key=${label}><dt>${label}</dt><dd>${value}${note && html`<small>${note}</small>`}</dd></div>`,
    )}
  </dl>`;
}

/** @param {{ label: string, base: string, tabs: Ui.Options, current: string }} props */
export function Tabs({ label, base, tabs, current }) {
  return html`<nav class="tabs" aria-label=${label}>
    ${tabs.map(
      ([key, text]) =>
        html`<a key=${key} href="#${base}/${key}" aria-current=${key === current ? "page" : undefined}>${text}</a>`,
    )}
  </nav>`;
}

/**
 * On a phone each row folds into a list of labelled values, unless it is `compact`.
 * @template T
 * @param {{ label: string, rows: T[], columns: Ui.Column<T>[], compact?: boolean }} props
 */
export function Table({ label, rows, columns, compact }) {
  return html`<div class="table ${compact ? "compact" : "folding"}" role="group" aria-label=${label} tabindex=${compact ? 0 : undefined}>
    <table>
      <thead>
        <tr>${columns.map(([head]) => html`<th scope="col">${head || html`<span class="unseen">Actions</span>`}</th>`)}</tr>
      </thead>
      <tbody>
        ${rows.map(
          (row, index) =>
            html`<tr key=${/** @type {{ id?: string }} */ (row).id ?? index}>
              ${columns.map(([head, show]) => html`<td data-label=${head}><div>${show(row)}</div></td>`)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}
