"""A test's quality and meaning in sentences, the same in the PDF report and in FHIR."""

from respinos_api.spirometry.schemas import Bronchodilator, PhaseResult, SpirometryRecord
from respinos_core.clinical.interpretation import GOLD_RATIO_BELOW_PCT, RESPONSE_ABOVE_PCT

# Each value's usual name and its unit, which is also its UCUM code.
MEASURES = {
    "FEV1": ("FEV1", "L"),
    "FVC": ("FVC", "L"),
    "ratio": ("FEV1/FVC", "%"),
    "FEF2575": ("FEF25-75", "L/s"),
    "PEF": ("PEF", "L/s"),
}
PHASE_NAMES = {"pre": "before bronchodilator", "post": "after bronchodilator"}


def quality(test: SpirometryRecord, result: PhaseResult) -> str:
    blows = [blow for blow in test.manoeuvres if blow.phase == result.phase]
    if not result.verified:
        return "Not graded: the values are the device's own, with no curve to check them against."
    said = (
        f"Grade {result.grade.FEV1} for FEV1 and {result.grade.FVC} for FVC. "
        f"Acceptable blows: {result.acceptable_blows} of {len(blows)}."
    )
    if any(blow.disagreements for blow in blows):
        said += " The device's own values differ from its curves; these are from the curves."
    return said


def conclusions(test: SpirometryRecord) -> list[str]:
    said = [
        f"{PHASE_NAMES[result.phase].capitalize()}. {_meaning(result)}"
        if test.post or result.phase == "post"
        else _meaning(result)
        for result in filter(None, (test, test.post))
    ]
    return [*said, _response(test.bronchodilator)] if test.post else said


def _meaning(result: PhaseResult) -> str:
    found = result.interpretation
    if found is None:
        if result.reference.gli_global_2022 is None:
            return f"Not interpreted. {result.reference.reason}"
        return "Not interpreted, as FEV1 or FVC is missing or comes from no usable blow."
    severity = found.severity != "normal" and f"Severity by FEV1: {found.severity}."
    return " ".join(filter(None, (found.text, severity or None, found.caution)))


def _response(response: Bronchodilator | None) -> str:
    if response is None:
        return "The bronchodilator response cannot be judged from these blows."
    changes = ", ".join(
        f"{name} {change.litres:+z.2f} L ({change.pct_of_predicted:+z.1f}% of predicted)"
        for name, change in (("FEV1", response.FEV1), ("FVC", response.FVC))
        if change
    )
    verdict = (
        f"significant (over {RESPONSE_ABOVE_PCT}%)" if response.significant else "not significant"
    )
    said = f"Bronchodilator response: {changes}; {verdict}."
    if response.gold_grade:
        said += f" FEV1/FVC stays below {GOLD_RATIO_BELOW_PCT}%: GOLD grade {response.gold_grade}."
    return said
