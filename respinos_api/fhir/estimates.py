"""Estimated blood pressure as Observations. None is stored, so they lie on a grid of times."""

import math
from collections.abc import AsyncGenerator
from datetime import datetime, timedelta

from respinos_api.fhir.codes import CUFF_PARTS, ESTIMATE, OWN, concept
from respinos_api.fhir.paging import Entry
from respinos_api.fhir.resources import observation
from respinos_api.fhir.sources import pressures
from respinos_api.observations import pressure
from respinos_api.observations.schemas import PressureEstimate
from respinos_core import clock
from respinos_core.clinical.blood_pressure import VALID_FOR
from respinos_core.store import series, timeline
from respinos_core.store.base import Database, Doc

STEP_S = 300
_STEPS_A_QUERY = 64
_METHOD = concept("Estimated from pulse transit time, fitted to cuff readings", (OWN, "estimate"))


async def feed(
    db: Database, patient: Doc, since: datetime, until: datetime, newest_first: bool
) -> AsyncGenerator[Entry]:
    """One for each multiple of `STEP_S` whose last minute gives an estimate."""
    patient_id, until = patient["_id"], min(until, clock.now())
    earliest = since - VALID_FOR - timedelta(seconds=pressure.WINDOW_S)
    seen = timeline.walk(db, timeline.BEDSIDE, [patient_id], earliest, until)
    cuffs = await pressure.paired(db, patient_id, [doc async for doc in seen if doc["systolic"]])
    if not cuffs:
        return
    since, until = max(since, cuffs[0].at), min(until, cuffs[-1].at + VALID_FOR)
    steps = range(math.ceil(since.timestamp() / STEP_S), math.ceil(until.timestamp() / STEP_S))
    steps = steps[::-1] if newest_first else steps
    for first in range(0, len(steps), _STEPS_A_QUERY):
        ends_s = [step * STEP_S for step in steps[first : first + _STEPS_A_QUERY]]
        windows: list[series.Span] = [(end_s - pressure.WINDOW_S, end_s) for end_s in ends_s]
        times = await series.transit_times(db, patient_id, windows)
        for (_, end_s), found in pressure.estimates(cuffs, times, windows).items():
            yield Entry(clock.to_datetime(end_s), patient_id, _observation(patient, end_s, found))


def _observation(patient: Doc, end_s: float, found: PressureEstimate) -> Doc:
    parts = {
        part: (
            concept(f"Estimated {part} pressure", (OWN, f"{part}-estimate")),
            getattr(found, part),
        )
        for part in CUFF_PARTS
    }
    return observation(
        patient,
        ESTIMATE,
        f"{patient['_id']}.{end_s:.0f}-{ESTIMATE.name}",
        clock.to_datetime(end_s),
        None,
        {"method": _METHOD, **pressures(parts)},
        "An estimate, not a measurement. Confirm it with a cuff.",
    )
