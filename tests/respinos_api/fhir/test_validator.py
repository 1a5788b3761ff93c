"""Everything that `/fhir` gives, held to R4 and its vital-signs profiles by Medplum's validator."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import require
from tests.support.blows import blow_body, hesitant
from tests.support.case import NOON, post

HERE = Path(__file__).parent
PACKAGES = HERE.parents[2] / "node_modules" / "@medplum"


@pytest.fixture
def validate():
    node = require(shutil.which("node"), "Node.js", "apt install npm, then npm ci")
    require((PACKAGES / "core").is_dir(), "Medplum's FHIR validator", "npm ci")

    def errors(resources):
        done = subprocess.run(
            [node, HERE / "validate.js"],
            input=json.dumps(resources),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return errors


def without(resource, name):
    return {key: value for key, value in resource.items() if key != name}


async def test_our_resources_pass_a_validator_that_rejects_broken_ones(
    validate, admin, anonymous, man, fhir, find
):
    await post(admin, f"/patients/{man}/records", NOON, **blow_body(curve=hesitant(2.0)))
    ours = [
        await fhir(anonymous, "metadata"),
        await fhir(anonymous, "Patient", 401),
        await fhir(admin, "Observation", 400, date="soon"),
        await fhir(admin, "Observation", _count=3),
        await fhir(admin, "Observation", code="none"),
        *await find(admin, "Observation", code="ecg"),
    ]
    for kind in ("Patient", "Device", "Observation", "DiagnosticReport"):
        ours += await find(admin, kind)
    claimed = {url for each in ours for url in each.get("meta", {}).get("profile", ())}
    profiles = ("vitalsigns", "oxygensat", "heartrate", "resprate", "bodytemp", "bp")
    assert claimed == {f"http://hl7.org/fhir/StructureDefinition/{name}" for name in profiles}

    [pulse] = await find(admin, "Observation", code="8867-4")
    cuff, *_ = await find(admin, "Observation", code="85354-9")
    broken = [
        without(pulse, "status"),
        {**pulse, "effectiveDateTime": "1 March"},
        {**pulse, "colour": "blue"},
        # These are sound Observations, and break only their profiles.
        without(pulse, "category"),
        without(pulse, "subject"),
        {**pulse, "code": cuff["code"]},
        {**cuff, "component": cuff["component"][:1] * 2},
        {**cuff, "component": cuff["component"][1:] * 2},
    ]
    found = validate([*ours, *broken])
    assert [errors for errors in found[: len(ours)] if errors] == []
    assert [bool(errors) for errors in found[len(ours) :]] == [True] * len(broken)
