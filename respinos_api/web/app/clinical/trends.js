/** The four vital signs over a period, with limits and alert episodes drawn in. */

import { get, getAll } from "../api/client.js";
import { Key } from "../charts/plot.js";
import { TimeChart } from "../charts/time-chart.js";
import { duration, MINUTE_MS } from "../format.js";
import { Loaded, useLoad, useReloadOn } from "../ui/loading.js";
import { html } from "../view.js";
import { STALE_AFTER_MS, VITALS } from "../vitals.js";
import { queryOf, refreshMsOf, spanOf } from "./period.js";

/** Up to here a chart shows each reading; beyond, the server's buckets. */
const EACH_READING_UP_TO_MS = 20 * MINUTE_MS;

/**
 * @param {string} id
 * @param {Ui.Span} span
 * @returns {Promise<{
 *   stepMs: number | null, pointsOf: (key: Api.VitalKey) => import("../charts/time-chart.js").Point[],
 * }>}
 */
async function fetchSeries(id, span) {
  if (span.toMs - span.fromMs <= EACH_READING_UP_TO_MS) {
    /** @type {Api.Reading[]} */
    const readings = await getAll(`/patients/${id}/readings`, queryOf(span));
    return {
      stepMs: null,
      pointsOf: (key) =>
        readings.flatMap(({ ts, [key]: value }) =>
          value === null ? [] : { ms: Date.parse(ts), value },
        ),
    };
  }
  /** @type {Api.Trend} */
  const trend = await get(`/patients/${id}/trends`, queryOf(span));
  const stepMs = 1000 * trend.bucket_s;
  return {
    stepMs,
    pointsOf: (key) =>
      trend.items.map(({ ts, [key]: figures }) => ({
        ms: Math.min(Math.max(Date.parse(ts) + stepMs / 2, span.fromMs), span.toMs),
        value: figures?.mean ?? null,
        low: figures?.min,
        high: figures?.max,
      })),
  };
}

/**
 * @param {string} id
 * @param {Ui.Span} span
 */
export async function fetchTrends(id, span) {
  const [{ stepMs, pointsOf }, alerts] = await Promise.all([
    fetchSeries(id, span),
    /** @type {Promise<Api.Alert[]>} */ (getAll("/alerts", { patient_id: id, ...queryOf(span) })),
  ]);
  const charts = VITALS.map((vital) => ({
    vital,
    points: pointsOf(vital.key),
    episodes: alerts
      .filter((alert) => alert.kind.startsWith(`${vital.key}_`))
      .map((alert) => ({
        fromMs: Date.parse(alert.started_at),
        toMs: alert.resolved_at ? Date.parse(alert.resolved_at) : span.toMs,
        tone: alert.severity,
      })),
  }));
  return { span, stepMs, charts };
}

/**
 * @param {{
 *   row: Api.WardRow, trends: Awaited<ReturnType<typeof fetchTrends>>, only?: Api.VitalKey[],
 *   onZoom?: (span: Ui.Span) => void,
 * }} props
 */
export function TrendCharts({ row, trends: { span, stepMs, charts }, only, onZoom }) {
  const key = [
    ["line", stepMs ? `Mean of ${duration(stepMs)}` : "Each reading"],
    stepMs && ["band", "Lowest to highest"],
    ["limit", "Present limit"],
    ["episode", "Alert"],
  ].filter(Boolean);
  return html`
    <div class="charts">
      ${charts
        .filter(({ vital }) => only?.includes(vital.key) ?? true)
        .map(({ vital, points, episodes }) => {
          const { key, name, unit, digits, leastSpan, ceiling } = vital;
          const limits = [row.limits[key]?.low, row.limits[key]?.high].filter((at) => at != null);
          return html`<${TimeChart} key=${key} title=${name} token=${key} timeZone=${row.patient.timezone}
            gapMs=${stepMs ? Infinity : STALE_AFTER_MS}
            ...${{ unit, digits, leastSpan, ceiling, points, episodes, limits, span, onZoom }} />`;
        })}
    </div>
    <${Key} items=${key} />
  `;
}

/**
 * @param {{
 *   row: Api.WardRow, period: import("./period.js").Period,
 *   onChange: (period: import("./period.js").Period) => void,
 * }} props
 */
export function Trends({ row, period, onChange }) {
  const { id } = row.patient;
  const load = useLoad(
    JSON.stringify([id, period]),
    () => fetchTrends(id, spanOf(period)),
    refreshMsOf(period),
  );
  useReloadOn(load, "alert changed", id);
  /** @param {Ui.Span} span */
  const zoom = ({ fromMs, toMs }) => onChange({ lengthMs: toMs - fromMs, endMs: toMs });
  return html`<${Loaded} from=${load}>
    ${() => html`<${TrendCharts} row=${row} trends=${load.data} onZoom=${zoom} />`}
  <//>`;
}
