/** A patient's particulars, care team and data. */

import { get, getAll, patch } from "../../api/client.js";
import { me } from "../../api/session.js";
import { PatientFields, patientOf } from "../../clinical/patient-form.js";
import { askToErase, exportPatient } from "../../clinical/privacy.js";
import { go } from "../../router.js";
import { refreshWard } from "../../state/ward.js";
import { Button } from "../../ui/button.js";
import { Form } from "../../ui/form.js";
import { Loaded, useLoad } from "../../ui/loading.js";
import { Badge, Card, Notice } from "../../ui/surfaces.js";
import { toast } from "../../ui/toast.js";
import { html } from "../../view.js";

/** @param {{ patientId: string }} props */
export function CareTeam({ patientId }) {
  const load = useLoad(patientId, () => getAll(`/patients/${patientId}/care-team`));
  const nobody = html`<${Notice} tone="warning">No clinician is on this care team. An administrator can add one.<//>`;
  return html`<${Card} title="Care team">
    <${Loaded} from=${load} empty=${nobody}>
      ${(/** @type {Api.User[]} */ team) =>
        html`<ul class="entries">
          ${team.map(
            ({ id, name, disabled }) =>
              html`<li key=${id}><bdi>${name}</bdi>${disabled && html`<${Badge} tone="warning">Disabled<//>`}</li>`,
          )}
        </ul>`}
    <//>
  <//>`;
}

/** @param {{ row: Api.WardRow }} props */
export function Details({ row: { patient } }) {
  const path = `/patients/${patient.id}`;
  const load = useLoad(path, () => get(path));
  /** @param {Ui.Answers} answers */
  async function save(answers) {
    await patch(path, patientOf(answers));
    await refreshWard();
    toast("Saved.");
  }
  return html`<div class="split">
    <${Card} title="Particulars" note="Age, sex and height set the predicted values of spirometry.">
      <${Loaded} from=${load}>
        ${() => html`<${Form} action="Save" onSubmit=${save}><${PatientFields} patient=${load.data} /><//>`}
      <//>
    <//>
    <div class="stack">
      <${CareTeam} patientId=${patient.id} />
      <${Card} title="The patient's data" note="Everything held on this patient, as one file.">
        <div class="actions">
          <${Button} icon="download" onClick=${() => exportPatient(patient.id)}>Export all<//>
          ${
            me.get()?.role === "admin" &&
            html`<${Button} onClick=${() => askToErase(patient, () => go("/ward"))}>Erase…<//>`
          }
        </div>
      <//>
    </div>
  </div>`;
}
