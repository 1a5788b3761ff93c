/** What the companion devices add: traces, estimated blood pressure, coughs and apnoeas. */

import { get } from "../../api/client.js";
import { TimeChart } from "../../charts/time-chart.js";
import { PeriodPicker, queryOf, refreshMsOf, spanOf } from "../../clinical/period.js";
import { counted, DAY_MS, duration, fixed, sentence, when } from "../../format.js";
import { Button } from "../../ui/button.js";
import { Loaded, useLoad, usePages, useReloadOn } from "../../ui/loading.js";
import { Badge, Card, Empty, Figures, Notice, Table } from "../../ui/surfaces.js";
import { html, useState } from "../../view.js";
import { askForObservation } from "./observation.js";
import { Traces } from "./traces.js";

/** @typedef {{ patient: Api.WardPatient, period: import("../../clinical/period.js").Period }} Props */

/** @type {Record<string, string>} */
const APNOEA_CAUSES = { desaturation: "Sudden fall of SpO₂", no_pulse: "No pulse found" };

/**
 * @param {string} resource
 * @param {Props} props
 */
function usePeriodOf(resource, { patient, period }) {
  return useLoad(
    JSON.stringify(period),
    async () => {
      const span = spanOf(period);
      return { ...(await get(`/patients/${patient.id}/${resource}`, queryOf(span))), span };
    },
    refreshMsOf(period),
  );
}

/** @param {Props} props */
function BloodPressure(props) {
  const { id, timezone } = props.patient;
  const load = usePeriodOf("blood-pressure", props);
  useReloadOn(load, "changed", id);
  /** @type {(taken: Api.Pressure | null | undefined, label: string) => unknown[]} */
  const figure = (taken, label) =>
    taken
      ? [
          label,
          `${fixed(taken.systolic)}/${fixed(taken.diastolic)}`,
          `mmHg, ${when(taken.ts, "moment", timezone)}`,
        ]
      : [label, "–"];
  /** @param {Api.BloodPressure & { span: Ui.Span }} pressure */
  const show = ({ latest, reason, items, step_s, cuff, calibration_points, span }) => html`
    <${Figures} items=${[figure(latest, "Estimate"), figure(cuff.at(-1), "Last cuff in this period")]} />
    ${reason && html`<${Notice}>${reason}<//>`}
    ${
      items.length > 0 &&
      html`<${TimeChart} title="Estimated systolic" unit="mmHg" token="temperature" digits=${0} leastSpan=${30}
        points=${items.map((item) => ({ ms: Date.parse(item.ts), value: item.systolic }))}
        gapMs=${1500 * step_s} span=${span} timeZone=${timezone} />`
    }
    <p class="hint">
      Estimated from pulse transit time and ${counted(calibration_points, "cuff reading")}. It is not used for NEWS2 or alerts. Confirm with a cuff before acting.
    </p>
  `;
  const actions = html`<${Badge}>Estimate, not a measurement<//>
    <${Button} look="small" icon="plus" onClick=${() => askForObservation(id)}>Cuff reading<//>`;
  return html`<${Card} title="Blood pressure" actions=${actions}><${Loaded} from=${load}>${show}<//><//>`;
}

/** @param {Props} props */
function Coughs(props) {
  const load = usePeriodOf("coughs", props);
  /** @param {Api.Coughs & { span: Ui.Span }} coughs */
  const show = ({ total, items, bucket_s, span }) =>
    total
      ? html`<${Figures} items=${[["In this period", counted(total, "cough")]]} />
          <${TimeChart} bars title="Coughs in ${duration(1000 * bucket_s)}" unit="" token="rr" digits=${0} leastSpan=${5}
            points=${items.map((item) => ({ ms: Date.parse(item.ts) + 500 * bucket_s, value: item.count }))}
            gapMs=${Infinity} span=${span} timeZone=${props.patient.timezone} />`
      : html`<${Empty} title="No coughs reported">Only a patch that is being worn counts them.<//>`;
  return html`<${Card} title="Coughs" note="Only counts leave the device, never sound."><${Loaded} from=${load}>${show}<//><//>`;
}

/** @param {{ patient: Api.WardPatient }} props */
function Apnoeas({ patient }) {
  const pages = usePages(`/patients/${patient.id}/events`, { kind: "apnoea", limit: 12 });
  useReloadOn(pages, "event", patient.id);
  /** @type {Ui.Column<Api.DeviceEvent>[]} */
  const columns = [
    ["Time", (event) => when(event.ts, "full", patient.timezone)],
    [
      "Event",
      (event) =>
        event.active
          ? html`<${Badge} tone="critical">Alarm<//>`
          : html`<${Badge} tone="good">Ended<//>`,
    ],
    ["Cause", ({ cause }) => (cause ? (APNOEA_CAUSES[cause] ?? sentence(cause)) : "–")],
  ];
  return html`<${Card} title="Apnoea events" note="Newest first, as the device reported them.">
    <${Loaded} from=${pages} empty=${html`<${Empty} title="None reported">An apnoea monitor's alarms are listed here.<//>`}>
      ${() => html`<${Table} compact label="Apnoea alarms" rows=${pages.data} columns=${columns} />`}
    <//>
  <//>`;
}

/** @param {{ row: Api.WardRow }} props */
export function Signals({ row: { patient, devices } }) {
  const [period, setPeriod] = useState({ lengthMs: DAY_MS, endMs: null });
  const shared = { patient, period };
  /** @type {[kind: string, card: Ui.Children][]} */
  const cards = [
    ["six_parameter", html`<${BloodPressure} key="pressure" ...${shared} />`],
    ["patch", html`<${Coughs} key="coughs" ...${shared} />`],
    ["apnoea_monitor", html`<${Apnoeas} key="apnoeas" patient=${patient} />`],
  ];
  // What this patient's devices measure comes first; the rest may hold history from earlier ones.
  const worn = (/** @type {string} */ kind) =>
    Number(devices.some((device) => device.kind === kind));
  const traces = html`<${Traces} patient=${patient} />`;
  return html`
    ${worn("six_parameter") > 0 && traces}
    <${PeriodPicker} period=${period} onChange=${setPeriod} timeZone=${patient.timezone} />
    <div class="signals">${cards.toSorted(([a], [b]) => worn(b) - worn(a)).map(([, card]) => card)}</div>
    ${!worn("six_parameter") && traces}
  `;
}
