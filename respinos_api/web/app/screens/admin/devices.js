/** Registering, moving and retiring devices, and their configuration files. */

import { patch, post, remove, save } from "../../api/client.js";
import { ApiError } from "../../api/http.js";
import { DEVICE_KINDS, DeviceState } from "../../clinical/device-state.js";
import { useCell } from "../../state/cell.js";
import { order, patientName, refreshWard } from "../../state/ward.js";
import { Button } from "../../ui/button.js";
import { ask, closeDialog, openDialog } from "../../ui/dialog.js";
import { Field } from "../../ui/form.js";
import { useReloadOn } from "../../ui/loading.js";
import { Notice } from "../../ui/surfaces.js";
import { html } from "../../view.js";
import { patientOptions, Register, rowActions, useSearchedPages } from "./register.js";

/** @param {Api.Device} configuration The server's answer, which is the device's file. */
function offerConfiguration(configuration) {
  const name = `device-${configuration.id}.json`;
  const file = new Blob([JSON.stringify(configuration, null, 2)], { type: "application/json" });
  openDialog(
    "The device's configuration",
    html`
      <${Notice} tone="warning">Download it now. It holds the device's secret, which is shown only this once.<//>
      <p>Copy the file to the device and start it with its serial port:</p>
      <pre>respinos device --config ${name} --serial PORT</pre>
      <div class="actions">
        <${Button} look="primary" icon="download" onClick=${() => save(file, name)}>Download configuration<//>
        <${Button} onClick=${closeDialog}>Done<//>
      </div>
    `,
  );
}

/** @param {Api.Device} [device] */
const deviceFields = (device) => html`
  <${Field} label="Name" name="name" required maxlength="200" autocomplete="off" initial=${device?.name} />
  <${Field} label="Kind" name="kind" options=${Object.entries(DEVICE_KINDS)} initial=${device?.kind} />
  <${Field} label="Patient" name="patient_id" options=${patientOptions("Nobody")} initial=${device?.patient_id}
    hint=${device && "What it measured before a move stays with the earlier patient."} />
  <${Field} label="Calibration file (optional)" name="calibration" type="file" accept=".json"
    hint=${device?.calibration ? "It has one, which a new file replaces." : undefined} />
`;

/** @param {Ui.Answers} answers */
async function deviceOf(answers) {
  const fields = {
    name: answers.text("name"),
    kind: answers.text("kind"),
    patient_id: answers.text("patient_id"),
  };
  const file = /** @type {File} */ (answers.data.get("calibration"));
  if (!file.name) return fields;
  try {
    return { ...fields, calibration: JSON.parse(await file.text()) };
  } catch {
    throw new ApiError(422, "The calibration file is not JSON.", ["calibration"]);
  }
}

export function DeviceRegister() {
  const pages = useSearchedPages("/devices", "Search devices");
  useReloadOn(pages, "device");
  const known = useCell(order) !== null;
  const changed = () => Promise.all([pages.reload(), refreshWard()]);

  const add = () =>
    ask({
      title: "Register a device",
      action: "Register",
      body: deviceFields(),
      async onSubmit(answers) {
        offerConfiguration(await post("/devices", await deviceOf(answers)));
        await changed();
      },
    });
  /** @param {Api.Device} device */
  async function edit(device) {
    // A patient missing from a stale list would read as "Nobody", and saving would free the device.
    if (device.patient_id && !order.get()?.includes(device.patient_id)) await refreshWard();
    ask({
      title: "Edit or move the device",
      action: "Save",
      body: deviceFields(device),
      onSubmit: async (answers) =>
        patch(`/devices/${device.id}`, await deviceOf(answers)).then(changed),
    });
  }
  /** @param {Api.Device} device */
  const rekey = ({ id, name }) =>
    ask({
      title: "Replace the secret?",
      action: "Replace",
      danger: true,
      body: html`<p><bdi>${name}</bdi> is cut off at once, and sends nothing until it has its new configuration.</p>`,
      onSubmit: () => post(`/devices/${id}/secret`).then(offerConfiguration),
    });
  /** @param {Api.Device} device */
  const drop = ({ id, name }) =>
    ask({
      title: "Delete this device?",
      action: "Delete",
      danger: true,
      body: html`<p><bdi>${name}</bdi> is cut off for good. What it measured is kept.</p>`,
      onSubmit: () => remove(`/devices/${id}`).then(changed),
    });

  /** @type {Ui.Column<Api.Device>[]} */
  const columns = [
    ["Name", (device) => html`<strong><bdi>${device.name}</bdi></strong>`],
    ["Kind", (device) => DEVICE_KINDS[device.kind]],
    [
      "Patient",
      ({ patient_id: id }) =>
        id ? html`<a href="#/patients/${id}"><bdi>${patientName(id)}</bdi></a>` : "Nobody",
    ],
    ["State", (device) => html`<${DeviceState} state=${device.state} />`],
    [
      "",
      (device) =>
        rowActions(device.name, [
          known && ["Edit or move", () => edit(device)],
          ["Replace secret", () => rekey(device)],
          ["Delete", () => drop(device)],
        ]),
    ],
  ];
  const actions = html`<${Button} look="primary" icon="plus" disabled=${!known} onClick=${add}>Register a device<//>`;
  return html`<${Register} title="Devices" pages=${pages} columns=${columns} actions=${actions}
    empty="Register a device to get its configuration file." />`;
}
