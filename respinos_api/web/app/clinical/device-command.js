/** Starting and stopping a device's mode, with what to do when it will not. */

import { post } from "../api/client.js";
import { applyEvent } from "../state/ward.js";

/**
 * @param {Api.WardRow} row
 * @param {Api.WardDevice} device
 * @param {{ action: "start" | "stop", mode: string, phase?: string }} order
 */
export async function command(row, device, order) {
  /** @type {{ answered: boolean, ok: boolean, reason: string | null, state: Api.Presence | null }} */
  const { answered, ok, reason, state } = await post(`/devices/${device.id}/commands`, order);
  if (!answered) {
    throw new Error(
      "The device did not answer. Check that it is on and connected, then try again.",
    );
  }
  if (!ok) throw new Error(`The device refused: ${reason ?? "it gave no reason"}.`);
  applyEvent({ type: "device", patient_id: row.patient.id, data: { ...state, id: device.id } });
}
