"""Presents a stored test: grades its blows, and sets the result against predicted values."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from respinos_api.spirometry.reference import reference
from respinos_api.spirometry.schemas import (
    Bronchodilator,
    Change,
    Interpretation,
    Normals,
    PhaseResult,
    SpirometryRecord,
)
from respinos_core.clinical import interpretation
from respinos_core.clinical.calendar import age_y
from respinos_core.clinical.grading import GRADED, Result, grade_test
from respinos_core.intake.spirometry import blow_of
from respinos_core.protocol.spirometry import PHASES
from respinos_core.store import manoeuvres
from respinos_core.store.base import Database, Doc

_RECORD_FIELDS = ("kind", "patient_id", "device_id", "started_at", "ended_at", "note", "created_at")


async def present(
    db: Database, patient: Doc, records: Sequence[Doc], *, graphs: bool = False
) -> list[SpirometryRecord]:
    """One patient's spirometry records as REST gives them; with `graphs`, their curves too."""
    curves: dict[str, Doc] = {}
    for record in records if graphs else ():
        curves |= await manoeuvres.graphs(db, patient["_id"], record["_id"])
    return await asyncio.to_thread(lambda: [_record(patient, each, curves) for each in records])


def _record(patient: Doc, record: Doc, curves: Mapping[str, Doc]) -> SpirometryRecord:
    results: list[PhaseResult] = []
    shown: dict[str, Doc] = {}
    for phase in PHASES:
        if blows := [blow for blow in record["blows"] if blow["phase"] == phase]:
            age = age_y(patient, record["started_at"])
            result = grade_test([blow_of(blow) for blow in blows], age)
            results.append(_phase_result(patient, record, blows[result.best], result))
            for blow, verdict in zip(blows, result.verdicts, strict=True):
                shown[blow["id"]] = {**blow, **asdict(verdict), "graph": curves.get(blow["id"])}
    first, post = results[0], results[1] if len(results) > 1 else None
    best = shown[first.best_manoeuvre_id]
    return SpirometryRecord.model_validate(
        {
            "id": record["_id"],
            **{name: record[name] for name in _RECORD_FIELDS},
            **dict(first),
            # The patient who is blowing now needs the advice on the newest blows.
            "advice": results[-1].advice,
            "complete": results[-1].complete,
            "device_value": best["device_value"],
            "disagreement": any(blow["disagreements"] for blow in record["blows"]),
            "manoeuvres": [shown[blow["id"]] for blow in record["blows"]],
            "post": post,
            "bronchodilator": _bronchodilator(first, post) if post else None,
            "graph": best["graph"],
        }
    )


def _phase_result(patient: Doc, record: Doc, best: Doc, result: Result) -> PhaseResult:
    sound = {name for name in GRADED if result.grade[name] != "F"}
    if sound == set(GRADED):
        sound |= {"ratio", "FEF2575"}
    # A value from unusable blows is shown with its grade, but compared with nothing.
    measured = {name: value for name, value in result.value.items() if name in sound}
    predicted = reference(patient, record["started_at"], measured)
    return PhaseResult.model_validate(
        {
            **asdict(result),
            "phase": best["phase"],
            "best_manoeuvre_id": best["id"],
            "reference": predicted,
            "interpretation": _interpretation(predicted.gli_global_2022, result),
        }
    )


def _interpretation(normals: Normals | None, result: Result) -> Interpretation | None:
    if normals is None:
        return None
    scores = {"FEV1": normals.FEV1.z, "FVC": normals.FVC.z, "ratio": normals.ratio.z}
    z = {name: score for name, score in scores.items() if score is not None}
    if len(z) < len(scores):
        return None
    text, plain = interpretation.wording(z)
    return Interpretation.model_validate(
        {
            "pattern": interpretation.pattern(z),
            "severity": interpretation.severity(z["FEV1"]),
            "text": text,
            "plain": plain,
            "caution": _caution(result),
        }
    )


def _caution(result: Result) -> str | None:
    if not result.verified:
        return "These are the device's own values, with no curve to check them against."
    if result.grade["FVC"] == "U":
        return "No blow was complete, so FVC may be too low and the ratio too high."
    if not result.repeatable:
        return "The result was not repeated closely by a second acceptable blow."
    return None


def _bronchodilator(pre: PhaseResult, post: PhaseResult) -> Bronchodilator | None:
    before, after = pre.reference.gli_global_2022, post.reference.gli_global_2022
    if before is None or after is None:
        return None
    changes: dict[str, Change] = {}
    significant = False
    for name in GRADED:
        # An FVC that was cut short would grow with a longer blow alone.
        if {getattr(pre.grade, name), getattr(post.grade, name)} & {"U", "F"}:
            continue
        pre_l, post_l = getattr(pre.value, name), getattr(post.value, name)
        if pre_l is not None and post_l is not None:
            pct = interpretation.response_pct(pre_l, post_l, getattr(before, name).predicted)
            significant |= pct > interpretation.RESPONSE_ABOVE_PCT
            changes[name] = Change(litres=round(post_l - pre_l, 3), pct_of_predicted=round(pct, 1))
    if not changes:
        return None
    gold_grade = None
    if after.ratio.z is not None and post.value.ratio and after.FEV1.pct_predicted:
        gold_grade = interpretation.gold_grade(post.value.ratio, after.FEV1.pct_predicted)
    return Bronchodilator(
        FEV1=changes.get("FEV1"),
        FVC=changes.get("FVC"),
        significant=significant,
        gold_grade=gold_grade,
    )
