/** What a nurse takes by hand: consciousness and a cuff pressure. */

import { post } from "../../api/client.js";
import { refreshWard } from "../../state/ward.js";
import { ask } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { toast } from "../../ui/toast.js";
import { html } from "../../view.js";

const CONSCIOUSNESS = [
  ["", "Not assessed"],
  ["alert", "Alert"],
  ["confusion", "New confusion"],
  ["voice", "Responds to voice"],
  ["pain", "Responds to pain"],
  ["unresponsive", "Unresponsive"],
];

/** @param {string} patientId */
export function askForObservation(patientId) {
  ask({
    title: "Record an observation",
    action: "Record",
    body: html`
      <${Field} label="Consciousness" name="consciousness" options=${CONSCIOUSNESS} />
      <div class="pair">
        <${Field} label="Systolic (mmHg)" name="systolic" type="number" />
        <${Field} label="Diastolic (mmHg)" name="diastolic" type="number" />
      </div>
      <p class="hint">
        These complete NEWS2. A cuff pressure taken while a six-parameter monitor runs also calibrates its estimate.
      </p>
    `,
    async onSubmit(answers) {
      await post(`/patients/${patientId}/observations`, {
        consciousness: answers.text("consciousness"),
        systolic: answers.number("systolic"),
        diastolic: answers.number("diastolic"),
      });
      await refreshWard();
      toast("Observation recorded.");
    },
  });
}
