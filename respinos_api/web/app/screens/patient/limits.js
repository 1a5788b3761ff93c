/** A patient's own alert limits and delays. */

import { alertName } from "../../alerts.js";
import { get, patch } from "../../api/client.js";
import { refreshWard } from "../../state/ward.js";
import { Button } from "../../ui/button.js";
import { ask } from "../../ui/dialog.js";
import { Field, Form, Tick } from "../../ui/form.js";
import { Loaded, useLoad } from "../../ui/loading.js";
import { Badge, Card } from "../../ui/surfaces.js";
import { toast } from "../../ui/toast.js";
import { html, useState } from "../../view.js";
import { VITALS } from "../../vitals.js";

/** @param {{ kind: string, rule: Api.Limit }} props */
function Rule({ kind, rule }) {
  const name = alertName(kind);
  const unit = VITALS.find((vital) => vital.key === rule.vital)?.unit;
  return html`<div class="limit" role="group" aria-label=${name}>
    <div class="actions">
      ${unit ? html`<${Tick} label=${name} name="${kind}.enabled" initial=${rule.enabled} />` : html`<span>${name}</span>`}
      ${rule.custom && html`<${Badge}>Not the default<//>`}
    </div>
    ${
      unit
        ? html`<${Field} label="At or ${kind.endsWith("high") ? "above" : "below"} (${unit})" name="${kind}.limit" type="number" step="any" required initial=${rule.limit} />`
        : html`<span class="wide-only"></span>`
    }
    <${Field} label="For (seconds)" name="${kind}.delay_s" type="number" step="any" min="0" required initial=${rule.delay_s} />
  </div>`;
}

/**
 * Only what was changed here, so that a colleague's change to another limit is not undone.
 * @param {Record<string, Api.Limit>} shown
 * @param {Ui.Answers} answers
 */
function changesOf(shown, answers) {
  const changes = Object.entries(shown).map(([kind, rule]) => {
    const typed = {
      delay_s: answers.number(`${kind}.delay_s`),
      ...(rule.vital && {
        limit: answers.number(`${kind}.limit`),
        enabled: answers.ticked(`${kind}.enabled`),
      }),
    };
    const changed = Object.entries(typed).filter(
      ([name, value]) => rule[/** @type {keyof Api.Limit} */ (name)] !== value,
    );
    return changed.length ? [[kind, Object.fromEntries(changed)]] : [];
  });
  return Object.fromEntries(changes.flat());
}

/** @param {{ path: string, initial: Record<string, Api.Limit> }} props */
function Editor({ path, initial }) {
  const [limits, setLimits] = useState(initial);
  /** @param {object} changes */
  async function save(changes) {
    setLimits(await patch(path, changes));
    toast("Limits saved. They hold from the next reading.");
    await refreshWard();
  }
  const reset = () =>
    ask({
      title: "Go back to the default limits?",
      action: "Use the defaults",
      body: html`<p>Every limit and delay set for this patient is dropped.</p>`,
      onSubmit: () => save(Object.fromEntries(Object.keys(limits).map((kind) => [kind, null]))),
    });
  return html`<${Form} action="Save limits" onSubmit=${(/** @type {Ui.Answers} */ answers) => save(changesOf(limits, answers))}>
      ${Object.entries(limits).map(([kind, rule]) => html`<${Rule} key=${kind + JSON.stringify(rule)} kind=${kind} rule=${rule} />`)}
    <//>
    ${Object.values(limits).some((rule) => rule.custom) && html`<div><${Button} look="quiet" onClick=${reset}>Go back to the defaults<//></div>`}`;
}

/** @param {{ row: Api.WardRow }} props */
export function Limits({ row: { patient } }) {
  const path = `/patients/${patient.id}/limits`;
  const load = useLoad(path, () => get(path));
  return html`<div class="split">
    <${Card} title="Alert limits" note="An alert opens when a value stays at or beyond its limit for the time given. An unticked one never opens.">
      <${Loaded} from=${load}>${() => html`<${Editor} path=${path} initial=${load.data} />`}<//>
    <//>
  </div>`;
}
