"""NEWS2 for any number of patients, in a fixed number of queries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from respinos_core.clinical import news2
from respinos_core.clinical.calendar import age_y
from respinos_core.store import newest, observations, readings
from respinos_core.store.base import Database, Doc

# An observation older than this is no longer shown as stale, but as missing.
_REMEMBERED = timedelta(days=3)


@dataclass(frozen=True, slots=True)
class Condition:
    """How a patient is now."""

    latest: Doc | None
    values: Mapping[str, Doc]
    score: news2.Score


async def conditions(db: Database, patients: Sequence[Doc], now: datetime) -> dict[str, Condition]:
    ids = [patient["_id"] for patient in patients]
    latest = await readings.latest(db, ids)
    values = await newest.values(db, latest)
    inputs = {
        patient_id: {name: (v["value"], v["ts"]) for name, v in values.get(patient_id, {}).items()}
        for patient_id in ids
    }
    for observed in await observations.since(db, ids, now - _REMEMBERED):
        for name in ("systolic", "consciousness"):
            if observed[name] is not None:
                inputs[observed["patient_id"]][name] = (observed[name], observed["ts"])
    return {
        patient["_id"]: Condition(
            latest.get(patient["_id"]),
            values.get(patient["_id"], {}),
            news2.score(
                inputs[patient["_id"]],
                now,
                age_y=age_y(patient, now),
                scale=patient["spo2_scale"],
                on_oxygen=patient["on_oxygen"],
            ),
        )
        for patient in patients
    }
