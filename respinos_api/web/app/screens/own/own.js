/** Gives a patient's own screens their row of the ward. */

import { useCell } from "../../state/cell.js";
import { rows } from "../../state/ward.js";
import { Empty, PageHead } from "../../ui/surfaces.js";
import { html } from "../../view.js";
import { WardLoaded } from "../ward/ward.js";

/** @param {(props: { row: Api.WardRow, path: string[] }) => Ui.Children} view */
export function own(view) {
  /** @param {{ source: import("../../state/cell.js").Cell<Api.WardRow>, path: string[] }} props */
  const Following = ({ source, path }) => html`<${view} row=${useCell(source)} path=${path} />`;
  const unlinked = () => html`<${PageHead} title="Nearly ready" />
    <${Empty} icon="person" title="Your account is not linked to your record yet">Ask your care team to link it.<//>`;
  return (/** @type {{ path: string[] }} */ { path }) =>
    html`<${WardLoaded} empty=${unlinked()}>
      ${(/** @type {string[]} */ [id]) => html`<${Following} source=${rows.get(id)} path=${path} />`}
    <//>`;
}
