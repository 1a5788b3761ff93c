"""A spirometry test as Observations, and as the DiagnosticReport that gathers them."""

from respinos_api.fhir import codes
from respinos_api.fhir.codes import OWN, absent, concept, quantity
from respinos_api.fhir.resources import instant, meta, observation, pruned, reference
from respinos_api.spirometry.schemas import PhaseResult, SpirometryRecord
from respinos_api.spirometry.service import present
from respinos_api.spirometry.wording import conclusions, quality
from respinos_core.clinical.grading import GRADED
from respinos_core.store.base import Database, Doc

_INTERPRETATIONS = "http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation"


async def observations(db: Database, patient: Doc, record: Doc) -> list[Doc]:
    [test] = await present(db, patient, [record])
    return _observations(patient, test)


async def diagnostic_reports(db: Database, patient: Doc, record: Doc) -> list[Doc]:
    """The test's one report."""
    [test] = await present(db, patient, [record])
    qualities = dict.fromkeys(quality(test, result) for result in (test, test.post) if result)
    report = {
        "resourceType": "DiagnosticReport",
        "id": test.id,
        "meta": meta(patient),
        "status": "final",
        "category": [concept("Pulmonary function", codes.PULMONARY_FUNCTION)],
        "code": concept("Spirometry", *codes.SPIROMETRY_REPORT),
        "subject": reference("Patient", patient["_id"]),
        "effectiveDateTime": instant(test.started_at),
        "result": [reference("Observation", each["id"]) for each in _observations(patient, test)],
        "conclusion": " ".join([*conclusions(test), *qualities]),
        "conclusionCode": [
            concept(found.text, (OWN, found.pattern)) for found in [test.interpretation] if found
        ],
    }
    return [pruned(report)]


def _observations(patient: Doc, test: SpirometryRecord) -> list[Doc]:
    return [
        observation(
            patient,
            code,
            f"{test.id}-{code.name}",
            test.started_at,
            test.device_id,
            _value(result, name, code.unit),
            quality(test, result),
        )
        for result in filter(None, (test, test.post))
        for (phase, name), code in codes.SPIROMETRY.items()
        if phase == result.phase and getattr(result.value, name) is not None
    ]


def _value(result: PhaseResult, name: str, unit: str) -> Doc:
    # A receiving record shows a number without its grade, so an unusable one is withheld.
    rests_on = [name] if name in GRADED else ["FEV1"] if name == "PEF" else GRADED
    if any(getattr(result.grade, each) == "F" for each in rests_on):
        return absent("No usable blow", "error")
    value: Doc = {"valueQuantity": quantity(getattr(result.value, name), unit)}
    parts = []
    if grade := getattr(result.grade, name, None):
        parts.append(("grade", "Grade (ATS/ERS 2019)", {"valueString": grade}))
    normal = getattr(result.reference.gli_global_2022, name, None)
    if normal and normal.z is not None:
        measured = getattr(result.value, name)
        flag = "L" if measured < normal.lln else "H" if measured > normal.uln else "N"
        value["interpretation"] = [{"coding": [{"system": _INTERPRETATIONS, "code": flag}]}]
        limits = {"low": quantity(normal.lln, unit), "high": quantity(normal.uln, unit)}
        value["referenceRange"] = [{**limits, "text": "GLI Global 2022, 5th to 95th percentile"}]
        parts += [
            (code, text, {"valueQuantity": quantity(figure, its_unit)})
            for code, text, figure, its_unit in (
                ("predicted", "Predicted", normal.predicted, unit),
                ("pct-predicted", "Percent of predicted", normal.pct_predicted, "%"),
                ("z-score", "z-score", normal.z, "1"),
            )
        ]
    value["component"] = [
        {"code": concept(text, (OWN, code)), **part} for code, text, part in parts
    ]
    return value
