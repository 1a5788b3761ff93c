/** ECG and pulse traces: live, or played back from the store. */

import { get } from "../../api/client.js";
import { followWaveforms } from "../../api/live.js";
import { Key } from "../../charts/plot.js";
import { blockOf, endOf, paint, runsOf } from "../../charts/trace.js";
import { queryOf } from "../../clinical/period.js";
import { fixed, MINUTE_MS, when } from "../../format.js";
import { useCell } from "../../state/cell.js";
import { serverNow } from "../../state/clock.js";
import { colour, dark } from "../../state/theme.js";
import { Button } from "../../ui/button.js";
import { Choice, Field } from "../../ui/form.js";
import { Loaded, useLoad } from "../../ui/loading.js";
import { Card } from "../../ui/surfaces.js";
import { html, useEffect, useMemo, useRef, useState } from "../../view.js";

/** @typedef {import("../../charts/trace.js").Block} Block */

const CHANNELS = [
  { key: "ecg", name: "ECG", token: "hr", unit: "mV" },
  { key: "ppg", name: "Pulse wave (PPG)", token: "spo2", unit: "" },
];
/** About 25 mm a second on a common screen, as on ECG paper. */
const MS_PER_PX = 8;
const LONGEST_WINDOW_MS = 12_000;
const JITTER_MS = 150;
const LAGS_KEPT = 8;
const REPLAY_MS = MINUTE_MS;

/**
 * @param {{
 *   channel: (typeof CHANNELS)[number], blocks: Block[], edgeMs: () => number,
 *   describe: (hasSignal: boolean) => string,
 * }} props `edgeMs` gives the time at the right-hand edge.
 */
function Trace(props) {
  const { channel } = props;
  const now = useRef(props);
  now.current = props;
  const canvas = useRef(/** @type {HTMLCanvasElement | null} */ (null));
  const [caption, setCaption] = useState("");
  const isDark = useCell(dark);
  useEffect(() => {
    const palette = { line: colour(channel.token), grid: colour("line"), gap: colour("edge", 0.5) };
    let [frame, painted, captionedMs] = [0, "", -Infinity];
    function draw() {
      frame = requestAnimationFrame(draw);
      if (!canvas.current) return;
      const { blocks, edgeMs, describe } = now.current;
      const toMs = edgeMs();
      const lengthMs = Math.min(LONGEST_WINDOW_MS, canvas.current.clientWidth * MS_PER_PX);
      const captionDue = performance.now() - captionedMs > 500;
      const picture = blocks.length ? `${toMs} ${lengthMs}` : "";
      if (picture === painted && !captionDue) return;
      painted = picture;
      const span = { fromMs: toMs - lengthMs, toMs };
      const trace = runsOf(blocks, span);
      const height = paint(canvas.current, trace, span, palette);
      if (!captionDue) return;
      captionedMs = performance.now();
      const size =
        channel.unit && height ? ` · ${fixed(height, 1, channel.unit)} peak to peak` : "";
      setCaption(describe(trace.runs.length > 0) + size);
    }
    draw();
    return () => cancelAnimationFrame(frame);
  }, [channel, isDark]);
  return html`<figure class="chart" data-channel=${channel.key}>
    <figcaption><strong>${channel.name}</strong><span class="hint">${caption}</span></figcaption>
    <canvas class="trace" role="img" aria-label="${channel.name} trace" ref=${canvas}></canvas>
  </figure>`;
}

/**
 * The picture runs one block behind the newest sample, so that it moves evenly between arrivals.
 * @param {{ patientId: string }} props
 */
function Live({ patientId }) {
  const feeds = useMemo(
    () =>
      CHANNELS.map((channel) => ({
        channel,
        blocks: /** @type {Block[]} */ ([]),
        lagsMs: /** @type {number[]} */ ([]),
      })),
    [],
  );
  useEffect(
    () =>
      followWaveforms(patientId, (wire) => {
        const feed = feeds.find((each) => each.channel.key === wire.channel);
        const block = blockOf(wire);
        // Blocks that a device is catching up on are for replay.
        if (!feed || block.startMs <= (feed.blocks.at(-1)?.startMs ?? 0)) return;
        feed.blocks.push(block);
        while (endOf(feed.blocks[0]) < block.startMs - 2 * LONGEST_WINDOW_MS) feed.blocks.shift();
        feed.lagsMs = [...feed.lagsMs.slice(1 - LAGS_KEPT), serverNow() - block.startMs];
      }),
    [patientId, feeds],
  );
  return feeds.map((feed) => {
    const lagMs = () =>
      JITTER_MS + (feed.lagsMs.toSorted((a, b) => a - b)[feed.lagsMs.length >> 1] ?? 0);
    /** @param {boolean} hasSignal */
    const describe = (hasSignal) =>
      hasSignal ? `${fixed(lagMs() / 1000, 1, "s")} behind` : "No signal is arriving";
    return html`<${Trace} key=${feed.channel.key} channel=${feed.channel} blocks=${feed.blocks}
      edgeMs=${() => serverNow() - lagMs()} describe=${describe} />`;
  });
}

/** @param {{ patient: Api.WardPatient }} props */
function Replay({ patient: { id, timezone } }) {
  const [endMs, setEndMs] = useState(serverNow);
  const [head, setHead] = useState({ backMs: 0, playingSinceMs: 0 });
  const load = useLoad(String(endMs), () =>
    Promise.all(
      CHANNELS.map(async ({ key }) => {
        const span = { fromMs: endMs - REPLAY_MS - LONGEST_WINDOW_MS, toMs: endMs };
        const { segments } = await get(`/patients/${id}/waveforms`, {
          channel: key,
          ...queryOf(span),
        });
        return segments.map(blockOf);
      }),
    ),
  );
  const backMs = () =>
    Math.max(0, head.backMs - (head.playingSinceMs && performance.now() - head.playingSinceMs));
  const playing = head.playingSinceMs > 0;
  const stopAt = (/** @type {number} */ ms) => setHead({ backMs: ms, playingSinceMs: 0 });
  // The slider follows the head while it plays.
  useEffect(() => {
    const timer =
      playing &&
      setTimeout(
        () => setHead({ backMs: backMs(), playingSinceMs: backMs() && performance.now() }),
        250,
      );
    return () => clearTimeout(timer || 0);
  }, [head]);
  /** @param {number} ms */
  function jump(ms) {
    if (Number.isNaN(ms)) return;
    stopAt(0);
    setEndMs(Math.min(ms, serverNow()));
  }
  const toggle = () =>
    playing
      ? stopAt(backMs())
      : setHead({ backMs: head.backMs || REPLAY_MS, playingSinceMs: performance.now() });
  /** @param {boolean} hasSignal */
  const describe = (hasSignal) =>
    `${hasSignal ? "Up to" : "Nothing stored at"} ${when(endMs - backMs(), "full", timezone)}`;
  return html`
    <div class="replay">
      <${Button} icon="left" label="The minute before" onClick=${() => jump(endMs - REPLAY_MS)} />
      <${Button} icon=${playing ? "stop" : "play"} onClick=${toggle}>${playing ? "Pause" : "Play"}<//>
      <${Button} icon="right" label="The minute after" onClick=${() => jump(endMs + REPLAY_MS)} />
      <input type="range" aria-label="Position in the minute" min=${-REPLAY_MS} max="0" step="200" value=${-head.backMs}
        onInput=${(/** @type {Ui.InputEvent} */ event) => stopAt(-event.currentTarget.valueAsNumber)} />
      <${Field} label="Go to (this computer's time)" type="datetime-local" min="2000-01-01T00:00"
        onChange=${(/** @type {Ui.InputEvent} */ { currentTarget: input }) => input.validity.valid && jump(Date.parse(input.value))} />
    </div>
    <${Loaded} from=${load}>
      ${(/** @type {Block[][]} */ stored) =>
        CHANNELS.map(
          (channel, i) =>
            html`<${Trace} key=${channel.key} channel=${channel} blocks=${stored[i]} edgeMs=${() => endMs - backMs()} describe=${describe} />`,
        )}
    <//>
  `;
}

/** @param {{ patient: Api.WardPatient }} props */
export function Traces({ patient }) {
  const [mode, setMode] = useState("live");
  const modes = html`<${Choice} label="Source" options=${[["live", "Live"], ["replay", "Replay"]]} value=${mode} onPick=${setMode} />`;
  return html`<${Card} title="Traces" note="One lead, scaled to fit: not a diagnostic ECG. Lines are 0.2 seconds apart." actions=${modes}>
    ${mode === "live" ? html`<${Live} patientId=${patient.id} />` : html`<${Replay} patient=${patient} />`}
    <${Key} items=${[["gap", "No samples"]]} />
  <//>`;
}
