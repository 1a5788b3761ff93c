/** NEWS2: the total, which says when it is only a lower bound, and its parts. */

import { duration, fixed, sentence } from "../format.js";
import { serverNow } from "../state/clock.js";
import { Badge, Notice, Table } from "../ui/surfaces.js";
import { html } from "../view.js";
import { VITALS } from "../vitals.js";

/** @type {Record<string, [name: string, tone: Ui.Tone]>} */
const RISKS = {
  low: ["low", "plain"],
  low_medium: ["low-med.", "warning"],
  medium: ["medium", "warning"],
  high: ["high", "critical"],
};
const PARAMETERS = [
  ...VITALS,
  { key: "oxygen", name: "Air or oxygen", unit: "", digits: 0 },
  { key: "systolic", name: "Systolic pressure", unit: "mmHg", digits: 0 },
  { key: "consciousness", name: "Consciousness", unit: "", digits: 0 },
];

/** @param {{ score: Api.News2 }} props */
export function News2Score({ score: { total, partial, risk, reason } }) {
  const [name, tone] = RISKS[risk ?? "low"];
  // A partial score is a lower bound, so it can show that risk is raised but never that it is low.
  const words =
    total === null ? ["no score"] : [(!partial || risk !== "low") && name, partial && "partial"];
  return html`<div class="score ${tone}" title=${reason}>
    <span class="unseen">NEWS2 </span>
    <b>${fixed(total)}${total !== null && partial && "+"}</b>
    <small>${words.filter(Boolean).map((word) => html`<span>${word} </span>`)}</small>
  </div>`;
}

/** @param {{ score: Api.News2 }} props */
export function News2Parts({ score }) {
  /** @type {Ui.Column<(typeof PARAMETERS)[number]>[]} */
  const columns = [
    ["Parameter", ({ name }) => name],
    [
      "Value",
      ({ key, digits, unit }) => {
        const { value } = score.parameters[key];
        return typeof value === "string" ? sentence(value) : fixed(value, digits, unit);
      },
    ],
    [
      "Points",
      ({ key }) => {
        const { status, points, ts } = score.parameters[key];
        if (status === "fresh") return fixed(points);
        const age = ts && `${duration(serverNow() - Date.parse(ts))} old`;
        return html`<${Badge} icon=${age ? "clock" : undefined}>${age ?? "Missing"}<//>`;
      },
    ],
  ];
  return html`
    <${Notice} tone=${RISKS[score.risk ?? "low"][1]}>${score.response ?? score.reason}<//>
    <${Table} compact label="NEWS2 parameters" rows=${PARAMETERS} columns=${columns} />
  `;
}
