/** Copies the app's libraries and their licences from node_modules into respinos_api/web/vendor. */

import { copyFileSync, readFileSync, writeFileSync } from "node:fs";

const VENDOR = "respinos_api/web/vendor";
const MODULES = {
  "preact.js": "preact/dist/preact.module.js",
  "preact-hooks.js": "preact/hooks/dist/hooks.module.js",
  "htm.js": "htm/dist/htm.module.js",
  "uplot.js": "uplot/dist/uPlot.esm.js",
};
const FILES = {
  "uplot.css": "uplot/dist/uPlot.min.css",
  "inter.woff2": "@fontsource-variable/inter/files/inter-latin-wght-normal.woff2",
  "inter-extended.woff2": "@fontsource-variable/inter/files/inter-latin-ext-wght-normal.woff2",
  "preact.LICENSE": "preact/LICENSE",
  "htm.LICENSE": "htm/LICENSE",
  "uplot.LICENSE": "uplot/LICENSE",
  "inter.LICENSE": "@fontsource-variable/inter/LICENSE",
};

for (const [name, source] of Object.entries(MODULES)) {
  // A bare import would need an inline import map, which the Content-Security-Policy forbids.
  const text = readFileSync(`node_modules/${source}`, "utf8")
    .replace('from"preact"', 'from"./preact.js"')
    .replace(/\/\/# sourceMappingURL=.*\n?/, "");
  writeFileSync(`${VENDOR}/${name}`, text);
}
for (const [name, source] of Object.entries(FILES)) {
  copyFileSync(`node_modules/${source}`, `${VENDOR}/${name}`);
}
