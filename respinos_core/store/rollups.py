"""Hourly summaries of readings: a cache that equals the readings or is not used.

A writer of late readings gives the hour a new `version`. A summary is saved only if the version
is still the one seen before the readings were read, and no writer is at work on the hour.
"""

import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Set
from contextlib import asynccontextmanager
from datetime import datetime, timedelta
from functools import partial
from typing import Literal, TypeAlias

from pymongo import DeleteOne, IndexModel, UpdateOne

from respinos_core import clock
from respinos_core.clinical.summaries import HOUR_S, Rows, Series, dwell_of, slots_of
from respinos_core.store import series
from respinos_core.store.base import Collection, Database, Doc, insert_new, new_short_id
from respinos_core.store.series import Span, hour_of

COLLECTIONS = (
    Collection(
        "rollups",
        [IndexModel([("p", 1), ("t", 1)]), IndexModel("due", sparse=True)],
        patient_field="p",
        retention_field="t",
    ),
    Collection("rollup_sweep"),
)

Hours: TypeAlias = Set[tuple[str, datetime]]
Part: TypeAlias = Literal["whole", "slots", "dwell"]
_MAKERS: dict[Part, Callable[[Series], Rows]] = {
    "whole": partial(slots_of, slot_s=HOUR_S),
    "slots": slots_of,
    "dwell": dwell_of,
}

LATE_S = 60
"""A reading stored this long after its hour ended must invalidate the hour."""
SETTLED_S = 2 * LATE_S
"""An hour may be summarised this long after its end; the margin allows for unequal clocks."""
# A writer that dies holds its hours this long, well past the time limit of its last write.
_HOLD = timedelta(minutes=5)
# Fewer readings take less room than their summary, and are as quick to read.
_FEWEST_READINGS = 30
# Unrounded values hardly repeat, and a list of them would be a second copy of the readings.
_MOST_PART_BYTES = 6_000
_SAVED_AT_ONCE = 100

# Once a minute, this visits 10,000 patients in 40 minutes.
_REFRESH_PATIENTS = 250
_REFRESH_DUE_HOURS = 200
_REFRESH_RECENT_HOURS = 3
_REFRESH_BUDGET_S = 10.0


def late_hours(times: Iterable[tuple[str, float]], now_s: float) -> set[tuple[str, datetime]]:
    """Of (patient id, Unix seconds) pairs, the hours whose summary a write can make wrong."""
    open_from = hour_of(now_s - LATE_S)
    late = {(patient_id, hour_of(ts)) for patient_id, ts in times if ts < open_from}
    return {(patient_id, clock.to_datetime(hour)) for patient_id, hour in late}


async def invalidate(db: Database, hours: Hours) -> None:
    """Call after readings of these (patient id, start of a UTC hour) were added or removed."""
    await _outdate(db, hours, {})


@asynccontextmanager
async def changing(db: Database, hours: Hours) -> AsyncIterator[None]:
    """Wrap a change to these hours' readings, so that even a crash leaves no stale summary."""
    await _outdate(db, hours, {"$inc": {"writers": 1}, "$max": {"held": clock.now() + _HOLD}})
    # A write that fails may yet land, so then the hold is left to run out.
    yield
    await _outdate(db, hours, {"$inc": {"writers": -1}})


async def _outdate(db: Database, hours: Hours, further: Doc) -> None:
    changes = [
        UpdateOne(
            {"_id": _key(patient_id, start.timestamp())},
            {
                "$set": {"p": patient_id, "t": start, "version": new_short_id(), "due": True},
                "$unset": dict.fromkeys(_MAKERS, ""),
                **further,
            },
            upsert=True,
        )
        for patient_id, start in hours
    ]
    if changes:
        await db.rollups.bulk_write(changes, ordered=False)


async def read(
    db: Database, patient_id: str, span: Span, part: Part, now: datetime
) -> dict[int, bytes]:
    """One part of the summary of each hour in the span that has readings; fills what is missing."""
    start, end = span
    first = -hour_of(-start)
    last = min(hour_of(end), hour_of(now.timestamp() - SETTLED_S))
    between = {"$gte": clock.to_datetime(first), "$lt": clock.to_datetime(last)}
    stored = db.rollups.find(
        {"p": patient_id, "t": between},
        {"_id": 0, "t": 1, "version": 1, "writers": 1, "held": 1, "due": 1, part: 1},
    )
    seen = {int(doc["t"].timestamp()): doc for doc in await stored.batch_size(5_000).to_list(None)}
    found: dict[int, bytes] = {hour: doc[part] for hour, doc in seen.items() if part in doc}
    # The stretches between stored hours; an empty one costs a single seek in the index.
    cuts = [start, *(edge for hour in sorted(found) for edge in (hour, hour + HOUR_S)), end]
    missing = list(zip(cuts[::2], cuts[1::2], strict=True))
    unsaved = {hour: doc for hour, doc in seen.items() if doc.get("due") and not _held(doc, now)}
    fresh: dict[int, Doc] = {}
    async for hour, readings in series.hours(db, patient_id, missing):
        wanted = first <= hour < last and (hour not in seen or hour in unsaved)
        if wanted and len(readings.t_ms) >= _FEWEST_READINGS:
            fresh[hour] = _summary(readings)
            unsaved.pop(hour, None)
        found[hour] = fresh.get(hour, {}).get(part) or _MAKERS[part](readings).tobytes()
        if len(fresh) == _SAVED_AT_ONCE:
            await _save(db, patient_id, fresh, seen)
            fresh = {}
    await _save(db, patient_id, fresh, seen)
    # What is left has too few readings to summarise, so its marker has done its job.
    if unsaved:
        markers = [DeleteOne(_unchanged(patient_id, hour, doc)) for hour, doc in unsaved.items()]
        await db.rollups.bulk_write(markers, ordered=False)
    return found


async def refresh(db: Database, now: datetime) -> None:
    """Summarise a bounded share of what is missing, so that readers seldom have to."""
    deadline = time.monotonic() + _REFRESH_BUDGET_S
    settled = hour_of(now.timestamp() - SETTLED_S)
    place = await db.rollup_sweep.find_one({"_id": "sweep"})
    after = place["after"] if place else ""
    ahead = db.patients.find({"_id": {"$gt": after}}, {"_id": 1}).sort("_id")
    patients = await ahead.limit(_REFRESH_PATIENTS).to_list(None)
    for patient in patients:
        after = patient["_id"]
        await read(db, after, (settled - _REFRESH_RECENT_HOURS * HOUR_S, settled), "whole", now)
        if time.monotonic() > deadline:
            break
    else:
        after = after if len(patients) == _REFRESH_PATIENTS else ""
    await db.rollup_sweep.update_one({"_id": "sweep"}, {"$set": {"after": after}}, upsert=True)

    free = [{"writers": {"$not": {"$gt": 0}}}, {"held": {"$lt": now}}]
    due = db.rollups.find({"due": True, "$or": free}, {"p": 1, "t": 1})
    for doc in await due.limit(_REFRESH_DUE_HOURS).to_list(None):
        hour = doc["t"].timestamp()
        await read(db, doc["p"], (hour, hour + HOUR_S), "whole", now)
        if time.monotonic() > deadline:
            break


def _key(patient_id: str, hour_s: float) -> str:
    return f"{patient_id}:{int(hour_s) // HOUR_S}"


def _held(doc: Doc, now: datetime) -> bool:
    return bool(doc.get("writers", 0) > 0 and doc["held"] >= now)


def _unchanged(patient_id: str, hour: int, doc: Doc) -> Doc:
    return {"_id": _key(patient_id, hour), "version": doc["version"], "due": True}


def _summary(readings: Series) -> Doc:
    parts = {part: make(readings).tobytes() for part, make in _MAKERS.items()}
    return {part: packed for part, packed in parts.items() if len(packed) <= _MOST_PART_BYTES}


async def _save(
    db: Database, patient_id: str, fresh: Mapping[int, Doc], seen: Mapping[int, Doc]
) -> None:
    new = [
        {"_id": _key(patient_id, hour), "p": patient_id, "t": clock.to_datetime(hour), **summary}
        for hour, summary in fresh.items()
        if hour not in seen
    ]
    await insert_new(db, "rollups", new)
    renewed = [
        UpdateOne(
            _unchanged(patient_id, hour, seen[hour]), {"$set": summary, "$unset": {"due": ""}}
        )
        for hour, summary in fresh.items()
        if hour in seen
    ]
    if renewed:
        await db.rollups.bulk_write(renewed, ordered=False)
