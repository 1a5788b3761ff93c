/** Light or dark: the system's choice unless the user has made their own. */

import { cell } from "./cell.js";

const KEY = "respinos.theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

export const themeChoice = cell(localStorage.getItem(KEY) ?? "system");
/** What is in force, for canvases, which do not follow style sheets. */
export const dark = cell(false);

function apply() {
  const choice = themeChoice.get();
  document.documentElement.dataset.theme = choice;
  dark.set(choice === "system" ? systemDark.matches : choice === "dark");
}

themeChoice.on((choice) => {
  localStorage.setItem(KEY, choice);
  apply();
});
systemDark.addEventListener("change", apply);
apply();

/**
 * The colour that a token of styles/tokens.css has now.
 * @param {string} token
 * @param {number} [opacity]
 */
export function colour(token, opacity = 1) {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(--${token})`;
  const [red, green, blue] = getComputedStyle(probe).color.match(/[\d.]+/g) ?? [];
  probe.remove();
  return `rgba(${red}, ${green}, ${blue}, ${opacity})`;
}
