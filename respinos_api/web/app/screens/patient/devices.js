/** A patient's devices, with monitoring started and stopped from here. */

import { command } from "../../clinical/device-command.js";
import { DEVICE_KINDS, DeviceState } from "../../clinical/device-state.js";
import { useCell } from "../../state/cell.js";
import { tick } from "../../state/clock.js";
import { Button } from "../../ui/button.js";
import { Card, Empty } from "../../ui/surfaces.js";
import { html } from "../../view.js";

/** @param {{ row: Api.WardRow, device: Api.WardDevice, large?: boolean }} props */
function Switch({ row, device, large }) {
  // A telespirometer only ever makes telephone calls.
  if (device.kind === "telespirometer") return null;
  const action = device.online && device.mode === "monitoring" ? "stop" : "start";
  const look = large ? `large ${action === "start" ? "primary" : ""}` : "small";
  return html`<${Button} look=${look} icon=${action === "start" ? "play" : "stop"}
    onClick=${() => command(row, device, { action, mode: "monitoring" })}
  >${action === "start" ? "Start" : "Stop"} monitoring<//>`;
}

/** @param {{ row: Api.WardRow, large?: boolean }} props */
export function Devices({ row, large }) {
  useCell(tick);
  return html`<${Card} title=${row.devices.length > 1 ? "Devices" : "Device"}>
    ${!row.devices.length && html`<${Empty} icon="offline" title="No device">An administrator can register one.<//>`}
    <ul class="entries">
      ${row.devices.map(
        (device) => html`<li key=${device.id}>
          <div>
            <strong><bdi>${device.name}</bdi></strong>
            <span class="hint">${DEVICE_KINDS[device.kind]}</span>
            <${DeviceState} state=${device} />
          </div>
          <${Switch} row=${row} device=${device} large=${large} />
        </li>`,
      )}
    </ul>
  <//>`;
}
