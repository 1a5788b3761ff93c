/** Where notifications go outside Respinos, and whether they got there. */

import { getAll, patch, post, remove } from "../../api/client.js";
import { sentence, when } from "../../format.js";
import { Button } from "../../ui/button.js";
import { ask } from "../../ui/dialog.js";
import { Field, Tick } from "../../ui/form.js";
import { usePages } from "../../ui/loading.js";
import { Badge } from "../../ui/surfaces.js";
import { toast } from "../../ui/toast.js";
import { html, useEffect, useState } from "../../view.js";
import { Register, rowActions } from "./register.js";

const PENDING_CHECK_MS = 3000;
/** @type {Record<string, string>} */
const AUDIENCES = {
  ward: "Every alert of the ward",
  each_user: "Each user's own, by mail",
  user: "One user's own",
};
/** @type {Record<string, Ui.Tone>} */
const DELIVERY_TONES = { sent: "good", failed: "critical" };

/** @param {{ destination?: Api.Destination, users: Api.User[] }} props */
function Fields({ destination: old, users }) {
  const [audience, setAudience] = useState(old?.audience);
  const hint = old
    ? "Leave it empty to keep the present one."
    : "An Apprise URL, such as mailtos://user:password@example.org or jsons://example.org/hook. It is never shown again.";
  return html`
    <${Field} label="Name" name="name" required maxlength="200" autocomplete="off" initial=${old?.name} />
    <${Field} label="Address" name="url" required=${!old} autocomplete="off" spellcheck=${false} hint=${hint} />
    <${Field} label="What it carries" name="audience" options=${Object.entries(AUDIENCES)} initial=${old?.audience}
      hint="A mail server for each user also carries invitations and password links."
      onChange=${(/** @type {Ui.InputEvent} */ event) => setAudience(event.currentTarget.value)} />
    ${
      audience === "user" &&
      html`<${Field} label="User" name="user_id" options=${users.map((user) => [user.id, `${user.name} (${user.email})`])} initial=${old?.user_id} />`
    }
    <div>
      <${Tick} label="In use" name="enabled" initial=${old?.enabled ?? true} />
      <${Tick} label="Include patients' names and findings" name="include_health_data" initial=${old?.include_health_data} />
    </div>
  `;
}

export function Destinations() {
  /** @type {ReturnType<typeof usePages<Api.Destination>>} */
  const pages = usePages("/destinations");
  /** @type {ReturnType<typeof usePages<Api.Delivery>>} */
  const outbox = usePages("/deliveries", { limit: 20 });
  const pending = outbox.data?.some((delivery) => delivery.state === "pending");
  useEffect(() => {
    const timer = pending ? setInterval(outbox.reload, PENDING_CHECK_MS) : 0;
    return () => clearInterval(timer);
  }, [pending, outbox.reload]);

  /** @param {Api.Destination} [destination] */
  const edit = async (destination) =>
    ask({
      title: destination ? "Edit the destination" : "Add a destination",
      action: "Save",
      body: html`<${Fields} destination=${destination} users=${await getAll("/users")} />`,
      async onSubmit(answers) {
        const body = {
          name: answers.text("name"),
          url: answers.text("url") ?? undefined,
          audience: answers.text("audience"),
          user_id: answers.text("user_id"),
          enabled: answers.ticked("enabled"),
          include_health_data: answers.ticked("include_health_data"),
        };
        await (destination
          ? patch(`/destinations/${destination.id}`, body)
          : post("/destinations", body));
        await pages.reload();
      },
    });
  /** @param {Api.Destination} destination */
  async function test({ id }) {
    await post(`/destinations/${id}/test`);
    toast("A test message is on its way. Deliveries shows whether it arrives.");
    await outbox.reload();
  }
  /** @param {Api.Destination} destination */
  const drop = ({ id, name }) =>
    ask({
      title: "Delete this destination?",
      action: "Delete",
      danger: true,
      body: html`<p>Nothing more is sent to <bdi>${name}</bdi>.</p>`,
      onSubmit: () => remove(`/destinations/${id}`).then(pages.reload),
    });

  /** @type {Ui.Column<Api.Destination>[]} */
  const columns = [
    [
      "Name",
      ({ name, enabled }) =>
        html`<strong><bdi>${name}</bdi></strong> ${!enabled && html`<${Badge} tone="warning">Off<//>`}`,
    ],
    ["Service", (destination) => html`<code>${destination.service}</code>`],
    ["Carries", (destination) => AUDIENCES[destination.audience]],
    ["Health data", (destination) => (destination.include_health_data ? "Included" : "None")],
    [
      "",
      (destination) =>
        rowActions(destination.name, [
          ["Test", () => test(destination)],
          ["Edit", () => edit(destination)],
          ["Delete", () => drop(destination)],
        ]),
    ],
  ];
  /** @type {Ui.Column<Api.Delivery>[]} */
  const deliveryColumns = [
    ["Queued", (delivery) => when(delivery.created_at, "full")],
    [
      "To",
      ({ destination_id }) =>
        html`<bdi>${pages.data?.find(({ id }) => id === destination_id)?.name ?? "A deleted destination"}</bdi>`,
    ],
    ["State", ({ state }) => html`<${Badge} tone=${DELIVERY_TONES[state]}>${sentence(state)}<//>`],
    ["Attempts", (delivery) => delivery.attempts],
  ];
  const add = html`<${Button} look="primary" icon="plus" onClick=${() => edit()}>Add a destination<//>`;
  return html`
    <${Register} title="Destinations" note="Mail, webhooks and push services." pages=${pages} columns=${columns} actions=${add}
      empty="Without one, an alert reaches only those who have Respinos open. Add one so that it reaches someone at night." />
    <${Register} title="Deliveries" pages=${outbox} columns=${deliveryColumns} empty="Nothing has been sent yet." />
  `;
}
