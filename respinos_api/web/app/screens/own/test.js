/** A guided spirometry test: how to blow, the live curve, and advice after each blow. */

import { get } from "../../api/client.js";
import { command } from "../../clinical/device-command.js";
import { DeviceState } from "../../clinical/device-state.js";
import { counted, MINUTE_MS } from "../../format.js";
import { go } from "../../router.js";
import { cell, useCell } from "../../state/cell.js";
import { serverNow } from "../../state/clock.js";
import { Button } from "../../ui/button.js";
import { Tick } from "../../ui/form.js";
import { Icon } from "../../ui/icon.js";
import { Loaded, useLoad, useReloadOn } from "../../ui/loading.js";
import { Card, Empty, Notice, PageHead } from "../../ui/surfaces.js";
import { html, useEffect, useState } from "../../view.js";
import { LiveBlow } from "./live-blow.js";

/** ATS/ERS 2019 asks for three acceptable blows. */
const GOOD_BLOWS_WANTED = 3;
/** A test found running when the page opens is taken up if it had a blow this recently. */
const RESUMED_WITHIN_MS = 3 * MINUTE_MS;
const STEPS = [
  "Sit upright with both feet on the floor, and put on the nose clip.",
  "Breathe in until your lungs are completely full.",
  "Seal your lips round the mouthpiece and blast the air out, hard and fast.",
  "Keep blowing until nothing more comes. Then rest before the next blow.",
];

/**
 * @typedef {{ known: Set<string> | null, wasMonitoring: boolean }} Run
 *   `known` holds the blows made before it began.
 */

/** @param {Api.WardRow} row */
export function spirometerOf({ devices }) {
  const able = devices.filter((device) => device.kind === "respinos");
  return able.find((device) => device.online) ?? able[0];
}

/** @type {(patientId: string) => Promise<Api.SpirometryRecord | null>} */
const newestTest = async (patientId) =>
  (await get(`/patients/${patientId}/spirometry`, { limit: 1 })).items[0] ?? null;

/** @param {{ row: Api.WardRow, device: Api.WardDevice, run: Run, onEnd: () => void }} props */
function Running({ row, device, run, onEnd }) {
  const { id } = row.patient;
  const load = useLoad(id, () => newestTest(id));
  useReloadOn(load, "record", id);
  const [openedMs] = useState(serverNow);
  /** @param {Api.Manoeuvre} blow */
  const isOfThisRun = (blow) =>
    run.known ? !run.known.has(blow.id) : Date.parse(blow.ts) > openedMs - RESUMED_WITHIN_MS;
  const record = load.data?.manoeuvres.some(isOfThisRun) ? load.data : null;
  const last = record?.manoeuvres.at(-1);
  const blows = record?.manoeuvres.filter((blow) => blow.phase === last?.phase) ?? [];
  const result = last?.phase === "post" ? (record?.post ?? record) : record;
  const good = result?.acceptable_blows ?? 0;

  async function finish() {
    // Monitoring that the test interrupted goes on afterwards, or nobody would be watching.
    if (device.online && run.wasMonitoring)
      await command(row, device, { action: "start", mode: "monitoring" });
    else if (device.online && device.mode === "spirometry")
      await command(row, device, { action: "stop", mode: "spirometry" });
    onEnd();
    if (record) go(`/results/${record.id}`);
  }

  const progress = html`<span class="blows" aria-hidden="true">
    ${Array.from({ length: GOOD_BLOWS_WANTED }, (_, i) => html`<i class=${i < good ? "done" : ""}>${i < good && html`<${Icon} name="check" />`}</i>`)}
  </span>`;
  const wasGood = last?.acceptable.FEV1 && last.acceptable.FVC;
  const stopped = !device.online || device.mode !== "spirometry";
  return html`<${Card} title="${counted(good, "good blow")} so far" note="Aim for ${GOOD_BLOWS_WANTED}." actions=${progress}>
    ${load.error && html`<${Loaded} from=${load}>${() => null}<//>`}
    <div aria-live="polite">
      ${
        result &&
        html`<${Notice} tone=${wasGood ? "good" : "warning"}><strong>Blow ${blows.length}.</strong> ${result.advice.join(" ")}<//>`
      }
    </div>
    ${
      stopped && !result?.complete
        ? html`<${Notice} tone="warning">Your device has ${device.online ? "ended the test" : "lost its connection"}. Finish here, then start again if you need to.<//>`
        : !result?.complete && html`<${LiveBlow} patientId=${id} blowsDone=${blows.length} />`
    }
    <${Button} look="large ${result?.complete || stopped ? "primary" : ""}" onClick=${finish}>
      ${record ? "Finish and see my result" : "Stop the test"}
    <//>
  <//>`;
}

/** @param {{ row: Api.WardRow, device: Api.WardDevice, onStart: (run: Run) => void }} props */
function Instructions({ row, device, onStart }) {
  const [phase, setPhase] = useState(/** @type {Api.Phase} */ ("pre"));
  async function start() {
    const before = await newestTest(row.patient.id);
    const wasMonitoring = device.mode === "monitoring";
    await command(row, device, { action: "start", mode: "spirometry", phase });
    onStart({ wasMonitoring, known: new Set(before?.manoeuvres.map((blow) => blow.id)) });
  }
  return html`<${Card} title="How to blow" actions=${html`<${DeviceState} state=${device} />`}>
    <ol class="steps">${STEPS.map((step) => html`<li>${step}</li>`)}</ol>
    <${Notice}>Stop if you feel dizzy or have chest pain, and tell your care team.<//>
    <${Tick} label="I have just taken my reliever inhaler" onChange=${(/** @type {Ui.InputEvent} */ event) => setPhase(event.currentTarget.checked ? "post" : "pre")} />
    <${Button} look="large primary" icon="play" onClick=${start}>Start the test<//>
  <//>`;
}

/**
 * Kept outside the view, so that a look at another screen does not lose the test.
 * @type {import("../../state/cell.js").Cell<Run | null>}
 */
const started = cell(/** @type {Run | null} */ (null));

/** @param {{ row: Api.WardRow }} props */
export function GuidedTest({ row }) {
  const device = spirometerOf(row);
  const found = device?.online && device.mode === "spirometry";
  const run = useCell(started);
  useEffect(() => {
    if (found && !started.get()) started.set({ known: null, wasMonitoring: false });
  }, [found]);
  return html`
    <${PageHead} title="Breathing test" />
    ${
      !device
        ? html`<div class="panel"><${Empty} icon="breath" title="You have no spirometer for this test">Ask your care team whether you need one.<//></div>`
        : run
          ? html`<${Running} row=${row} device=${device} run=${run} onEnd=${() => started.set(null)} />`
          : html`<${Instructions} row=${row} device=${device} onStart=${started.set} />`
    }
  `;
}
