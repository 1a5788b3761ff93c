/** Forms and their labelled fields. What was typed survives a refusal. */

import { ApiError } from "../api/http.js";
import { html, useId, useState } from "../view.js";
import { Icon } from "./icon.js";
import { Notice } from "./surfaces.js";

/** A submitted form's values, by field name. */
export class Answers {
  /** @param {HTMLFormElement} form */
  constructor(form) {
    this.data = new FormData(form);
  }
  /** @param {string} name */
  exact(name) {
    return String(this.data.get(name) ?? "");
  }
  /** @param {string} name */
  text(name) {
    return this.exact(name).trim() || null;
  }
  /** @param {string} name */
  number(name) {
    return this.text(name) === null ? null : Number(this.text(name));
  }
  /** @param {string} name */
  ticked(name) {
    return this.data.has(name);
  }
  /** @param {string} name */
  list(name) {
    return this.data.getAll(name).map(String);
  }
}

/**
 * @param {{
 *   onSubmit: (answers: Answers, form: HTMLFormElement) => unknown, action: string,
 *   children: Ui.Children, danger?: boolean, onCancel?: () => void,
 * }} props
 */
export function Form({ onSubmit, action, children, danger, onCancel }) {
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState("");

  /** @param {SubmitEvent} event */
  async function submit(event) {
    event.preventDefault();
    if (busy) return;
    const form = /** @type {HTMLFormElement} */ (event.currentTarget);
    for (const field of form.elements) field.removeAttribute("aria-invalid");
    setBusy(true);
    setFailure("");
    try {
      await onSubmit(new Answers(form), form);
    } catch (error) {
      setFailure(/** @type {Error} */ (error).message);
      for (const name of error instanceof ApiError ? error.fields.toReversed() : []) {
        const field = form.elements.namedItem(name);
        if (field instanceof HTMLElement) {
          field.setAttribute("aria-invalid", "true");
          field.focus();
        }
      }
    } finally {
      setBusy(false);
    }
  }

  return html`<form class="form" onSubmit=${submit}>
    ${children}
    ${failure && html`<${Notice} tone="critical" urgent>${failure}<//>`}
    <div class="actions">
      <button class="button ${danger ? "danger" : "primary"}" aria-busy=${busy}>${action}</button>
      ${onCancel && html`<button type="button" class="button" onClick=${onCancel}>Cancel</button>`}
    </div>
  </form>`;
}

/**
 * An input, or with `options` a select. `initial` is where it starts; `value` keeps it in step.
 * @param {{
 *   label: string, hint?: string, initial?: string | number | null, options?: Ui.Options,
 *   multiline?: boolean, [attribute: string]: unknown,
 * }} props
 */
export function Field({ label, hint, initial, options, multiline, ...attributes }) {
  const id = useId();
  const shared = { id, "aria-describedby": hint && `${id}-hint`, ...attributes };
  const control = options
    ? html`<select ...${shared}>
        ${options.map(
          ([value, text]) =>
            html`<option key=${value} value=${value} defaultSelected=${value === String(initial)}>${text}</option>`,
        )}
      </select>`
    : html`<${multiline ? "textarea" : "input"} ...${shared} defaultValue=${initial ?? undefined} />`;
  return html`<div class="field">
    <label for=${id}>${label}</label>
    ${control}
    ${hint && html`<p class="hint" id="${id}-hint">${hint}</p>`}
  </div>`;
}

/** @param {{ label: string, initial?: boolean, [attribute: string]: unknown }} props */
export function Tick({ label, initial, ...attributes }) {
  return html`<label class="tick">
    <input type="checkbox" defaultChecked=${initial} ...${attributes} /><span>${label}</span>
  </label>`;
}

/**
 * One of a few, all in sight.
 * @param {{ label: string, options: Ui.Options, value: string, onPick: (value: string) => void }} props
 */
export function Choice({ label, options, value, onPick }) {
  return html`<div class="choice" role="group" aria-label=${label}>
    ${options.map(
      ([key, text]) =>
        html`<button type="button" key=${key} aria-pressed=${key === value} onClick=${() => onPick(key)}>${text}</button>`,
    )}
  </div>`;
}

/** @param {{ label: string, value: string, onInput: (text: string) => void }} props */
export function Search({ label, value, onInput }) {
  return html`<label class="search">
    <${Icon} name="search" />
    <input
      type="search" aria-label=${label} placeholder=${label} value=${value} maxlength="100"
      onInput=${(/** @type {Ui.InputEvent} */ event) => onInput(event.currentTarget.value)}
    />
  </label>`;
}
