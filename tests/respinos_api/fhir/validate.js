/** Reads a JSON list of FHIR resources, and writes for each the errors that Medplum finds. */

import { readFileSync } from "node:fs";
import { indexStructureDefinitionBundle, validateResource } from "@medplum/core";
import { readJson } from "@medplum/definitions";

indexStructureDefinitionBundle(readJson("fhir/r4/profiles-types.json"));
indexStructureDefinitionBundle(readJson("fhir/r4/profiles-resources.json"));
const profiles = new Map(
  readJson("fhir/r4/profiles-others.json").entry.map(({ resource }) => [resource.url, resource]),
);

// R4 tells the two pressures apart by a code inside a slice of a slice, which Medplum does not
// follow: it finds them in no panel. A pattern of the profile's own codes says the same.
const pressure = profiles.get("http://hl7.org/fhir/StructureDefinition/bp").snapshot;
const element = (id) => pressure.element.find((each) => each.id === `Observation.component${id}`);
element("").slicing.discriminator = [{ type: "pattern", path: "code" }];
for (const [slice, coding] of Object.entries({ SystolicBP: "SBPCode", DiastolicBP: "DBPCode" })) {
  const fixed = (name) => element(`:${slice}.code.coding:${coding}.${name}`);
  element(`:${slice}.code`).patternCodeableConcept = {
    coding: [{ system: fixed("system").fixedUri, code: fixed("code").fixedCode }],
  };
}
pressure.element = pressure.element.filter(({ id }) => !/BP\.code\.coding/.test(id));

function errors(resource, profile) {
  try {
    validateResource(resource, { profile });
    return [];
  } catch (error) {
    if (!error.outcome) throw error;
    return error.outcome.issue
      .filter((issue) => issue.severity === "error")
      .map((issue) => `${issue.expression}: ${issue.details?.text}`);
  }
}

function check(resource) {
  const claimed = (resource.meta?.profile ?? []).flatMap((url) =>
    profiles.has(url) ? errors(resource, profiles.get(url)) : [`unknown profile ${url}`],
  );
  return [...errors(resource), ...claimed];
}

process.stdout.write(JSON.stringify(JSON.parse(readFileSync(0, "utf8")).map(check)));
