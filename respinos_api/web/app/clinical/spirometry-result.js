/** One spirometry test as a clinician reads it: values against predicted, grade, curves and blows. */

import { BlowCurves } from "../charts/blow-curves.js";
import { fixed, sentence } from "../format.js";
import { Choice } from "../ui/form.js";
import { Badge, Card, Notice, Table } from "../ui/surfaces.js";
import { html, useState } from "../view.js";

/** ERS/ATS 2022: the 5th centile. */
const LOWER_LIMIT_Z = -1.645;
const Z_SCALE = { from: -5, to: 3 };
/** @typedef {{ key: keyof Api.BlowValues, name: string, unit: string, digits: number }} Measure */
/** @type {Measure[]} */
const MEASURES = [
  { key: "FEV1", name: "FEV1", unit: "L", digits: 2 },
  { key: "FVC", name: "FVC", unit: "L", digits: 2 },
  { key: "ratio", name: "FEV1/FVC", unit: "%", digits: 1 },
  { key: "PEF", name: "PEF", unit: "L/s", digits: 2 },
  { key: "FEF2575", name: "FEF25–75", unit: "L/s", digits: 2 },
];
const EQUATIONS = [
  ["gli_global_2022", "GLI Global 2022"],
  ["gli_2012", "GLI-2012"],
];

/** @param {{ z: number | null | undefined }} props */
function ZScore({ z }) {
  if (z == null) return "–";
  const { from, to } = Z_SCALE;
  const x = (/** @type {number} */ at) =>
    (100 * (Math.min(Math.max(at, from), to) - from)) / (to - from);
  const low = z < LOWER_LIMIT_Z;
  return html`<span class="z-score">
    <span>${fixed(z, 2)}</span>
    <svg viewBox="0 0 100 12" aria-hidden="true">
      <path d="M0 6h100" /><path class="normal" d="M${x(LOWER_LIMIT_Z)} 6H${x(-LOWER_LIMIT_Z)}" /><circle cx=${x(z)} cy="6" r="3.5" />
    </svg>
    ${low && html`<${Badge} tone="warning">Low<//>`}
  </span>`;
}

/**
 * Grades A to C: at least two acceptable blows that agree within 0.2 L.
 * @param {Api.PhaseResult["grade"]} grade
 */
export const isSound = ({ FEV1, FVC }) =>
  [FEV1, FVC].every((letter) => letter && "ABC".includes(letter));

/** @param {{ grade: Api.PhaseResult["grade"] }} props */
export function Grades({ grade: { FEV1, FVC } }) {
  if (!FEV1 && !FVC) return html`<${Badge}>Not graded<//>`;
  return html`<${Badge} tone=${isSound({ FEV1, FVC }) ? "good" : "warning"}>
    ${FEV1 === FVC ? `Grade ${FEV1}` : `Grade FEV1 ${FEV1 ?? "–"}, FVC ${FVC ?? "–"}`}
  <//>`;
}

/** @param {{ record: Api.SpirometryRecord, normals: Api.Normals | null }} props */
export function RecordCurves({ record, normals }) {
  const best = [record.best_manoeuvre_id, record.post?.best_manoeuvre_id];
  const curves = record.manoeuvres.flatMap(({ id, graph, time_zero_s, phase }) =>
    graph
      ? {
          graph,
          timeZeroS: time_zero_s ?? 0,
          chosen: best.includes(id),
          post: !!record.post && phase === "post",
        }
      : [],
  );
  return curves.length
    ? html`<${BlowCurves} curves=${curves} normals=${normals} />`
    : html`<${Notice}>This test came with no curve in litres, so there is none to draw.<//>`;
}

/** @param {{ record: Api.SpirometryRecord }} props */
function Blows({ record: { manoeuvres, post } }) {
  /** @type {Ui.Column<Api.Manoeuvre>[]} */
  const columns = [
    ["Blow", (blow) => `${manoeuvres.indexOf(blow) + 1}${post ? `, ${blow.phase}` : ""}`],
    ["FEV1", (blow) => fixed(blow.value.FEV1, 2, "L")],
    ["FVC", (blow) => fixed(blow.value.FVC, 2, "L")],
    ["PEF", (blow) => fixed(blow.value.PEF, 2, "L/s")],
    ["Lasted", (blow) => fixed(blow.expiration_s, 1, "s")],
    [
      "Quality",
      ({ acceptable, faults, verified }) =>
        acceptable.FEV1 && acceptable.FVC
          ? html`<${Badge} tone="good">Acceptable<//>`
          : html`<${Badge} tone="warning">${!verified ? "No curve" : acceptable.FEV1 ? "FEV1 only" : acceptable.FVC ? "FVC only" : "Not acceptable"}<//>
              ${" "}${faults.map(sentence).join(", ")}`,
    ],
  ];
  if (manoeuvres.some((blow) => blow.disagreements.length)) {
    columns.push([
      "Device said",
      (blow) =>
        blow.disagreements.map((key) => `${key} ${fixed(blow.device_value[key], 2)}`).join(", ") ||
        "The same",
    ]);
  }
  return html`<${Card} title="Blows" note="Judged by ATS/ERS 2019."><${Table} label="Each blow" rows=${manoeuvres} columns=${columns} /><//>`;
}

/** @param {{ response: Api.Bronchodilator }} props */
function Response({ response: { FEV1, FVC, significant, gold_grade } }) {
  const changes = Object.entries({ FEV1, FVC }).flatMap(([name, change]) =>
    change
      ? `${name} changed by ${fixed(change.litres, 2, "L")} (${fixed(change.pct_of_predicted, 1)}% of predicted)`
      : [],
  );
  return html`<${Notice}>
    <strong>${significant ? "Significant" : "No significant"} bronchodilator response.</strong> ${changes.join("; ")}.
    ${gold_grade && ` GOLD grade ${gold_grade}.`}
  <//>`;
}

/** @param {{ record: Api.SpirometryRecord, title: string }} props */
export function SpirometryResult({ record, title }) {
  const [equations, setEquations] = useState(
    /** @type {"gli_global_2022" | "gli_2012"} */ ("gli_global_2022"),
  );
  const { reference, interpretation, post, bronchodilator } = record;
  const normals = reference[equations] ?? reference.gli_global_2022;
  /** @type {Ui.Column<Measure>[]} */
  const columns = [
    ["Value", ({ name, unit }) => html`<strong>${name}</strong> <span class="hint">${unit}</span>`],
    ["Measured", ({ key, digits }) => html`<strong>${fixed(record.value[key], digits)}</strong>`],
    ["Predicted", ({ key, digits }) => fixed(normals?.[key]?.predicted, digits)],
    ["% pred.", ({ key }) => fixed(normals?.[key]?.pct_predicted)],
    ["Lower limit", ({ key, digits }) => fixed(normals?.[key]?.lln, digits)],
    ["z-score", ({ key }) => html`<${ZScore} z=${normals?.[key]?.z} />`],
  ];
  if (post)
    columns.push(["After bronchodilator", ({ key, digits }) => fixed(post.value[key], digits)]);
  const actions = html`<${Grades} grade=${record.grade} />
    ${reference.gli_2012 && html`<${Choice} label="Equations" options=${EQUATIONS} value=${equations} onPick=${setEquations} />`}`;
  const cautions = [
    !record.verified && "These are the device's own values: no curve came with them to check.",
    record.disagreement &&
      "The device's values differ from its curve's. Those shown are the curve's.",
    interpretation?.caution,
    !normals && reference.reason,
  ].filter(Boolean);
  const note =
    record.phase === "post"
      ? "After a bronchodilator."
      : normals && !reference.gli_2012 && "Against GLI Global 2022.";
  return html`
    <${Card} title=${title} note=${note} actions=${actions}>
      ${interpretation && html`<${Notice} tone=${interpretation.pattern === "normal" ? "good" : "plain"}>${interpretation.text}<//>`}
      ${bronchodilator && html`<${Response} response=${bronchodilator} />`}
      ${cautions.map((text) => html`<${Notice} tone="warning">${text}<//>`)}
      <${Table} compact label="Results" rows=${MEASURES} columns=${columns} />
      <${RecordCurves} record=${record} normals=${normals} />
    <//>
    <${Blows} record=${record} />
  `;
}
