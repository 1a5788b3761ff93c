import json
import subprocess
import sys

import pytest

from respinos_core.clinical import gli

NAMES = {"fev1": ("FEV1", 1), "fvc": ("FVC", 1), "fev1_fvc": ("ratio", 100)}


def test_every_reference_case_agrees_to_a_thousandth(data_dir):
    cases = json.loads((data_dir / "spirometry_reference/expected.json").read_text())["cases"]
    assert len(cases) > 1_000
    for case in cases:
        equations = "gli_2012" if case["equations"] == "gli2012" else case["equations"]
        person = (case[key] for key in ("sex", "age_y", "height_cm", "ethnicity"))
        spreads = gli.spreads(equations, *person)
        for key, (name, scale) in NAMES.items():
            spread, known = spreads[name], dict(case[key])
            found = {
                "predicted": spread.predicted / scale,
                "lln": spread.at(gli.LLN_Z) / scale,
                "uln": spread.at(-gli.LLN_Z) / scale,
            }
            if measured := known.pop("measured", None):
                found["z"] = spread.z(measured * scale)
            assert {part: found[part] for part in known} == pytest.approx(known, abs=0.001), case


def test_a_worked_example_gives_its_z_score():
    spread = gli.spreads("gli_global_2022", "male", 40.0, 175.0)["FEV1"]
    assert spread.z(3.2) == pytest.approx(-1.176, abs=0.001)


def test_mid_flow_is_absent_past_the_age_of_90():
    at = {age: gli.spreads("gli_2012", "female", age, 160.0, "caucasian") for age in (89.0, 92.0)}
    assert set(at[89.0]) - set(at[92.0]) == {"FEF2575"}


@pytest.mark.parametrize(
    ("sex", "age_y", "height_cm", "word"),
    [
        ("other", 40, 170, "female and male"),
        ("male", 2.9, 95, "ages"),
        ("male", 95.1, 170, "ages"),
        ("female", 40, 1.7, "height"),
        ("female", 40, 67, "height"),
        ("female", 40, None, "height"),
    ],
)
def test_the_equations_are_not_stretched(sex, age_y, height_cm, word):
    assert word in gli.why_not(sex, age_y, height_cm)


def test_taking_in_a_blow_does_not_load_pandas():
    check = "import sys, respinos_core.intake.spirometry; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0
