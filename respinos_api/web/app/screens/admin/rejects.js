/** What devices sent that could not be used. */

import { getAll } from "../../api/client.js";
import { when } from "../../format.js";
import { useLoad, usePages } from "../../ui/loading.js";
import { html } from "../../view.js";
import { Register } from "./register.js";

export function Rejects() {
  const [messages, values] = [usePages("/rejected-messages"), usePages("/dropped-values")];
  const devices = useLoad("devices", () => getAll("/devices"));
  /** @param {{ device_id: string | null }} entry */
  const sender = ({ device_id: id }) =>
    html`<bdi>${devices.data?.find((device) => device.id === id)?.name ?? id ?? "Sent over REST"}</bdi>`;
  /** @type {Ui.Column<Api.Rejected>[]} */
  const messageColumns = [
    ["When", (message) => when(message.at, "full")],
    ["Device", sender],
    ["Topic", (message) => html`<code>${message.channel}</code>`],
    [
      "Reason",
      ({ reason, body, bytes }) =>
        html`<bdi>${reason}</bdi>${body && html`<details><summary>The message (${bytes.toLocaleString()} bytes)</summary><pre>${body}</pre></details>`}`,
    ],
  ];
  /** @type {Ui.Column<Api.Dropped>[]} */
  const valueColumns = [
    ["Last", (value) => when(value.at, "full")],
    ["Device", sender],
    ["Value", (value) => html`<code>${value.name}</code>`],
    ["Reason", (value) => value.reason],
    ["Times", (value) => value.count.toLocaleString()],
  ];
  return html`
    <${Register} title="Rejected messages" note="Set aside whole, newest first." pages=${messages} columns=${messageColumns}
      empty="A message that cannot be used is listed here with the reason." />
    <${Register} title="Dropped values" note="Impossible values. The others in the same message were kept." pages=${values} columns=${valueColumns}
      empty="No device has sent an impossible value." />
  `;
}
