"""A patient's readings as arrays, an hour at a time and in bounded memory."""

from collections.abc import AsyncIterator, Sequence
from typing import TypeAlias

import numpy as np

from respinos_core.clinical.summaries import HOUR_S, SLOT_S, Series
from respinos_core.clock import to_datetime
from respinos_core.protocol.vitals import VITAL_SIGNS
from respinos_core.store.base import Database, Doc, aggregate
from respinos_core.store.readings import FIELDS
from respinos_core.store.search import within

Span: TypeAlias = tuple[float, float]
"""Unix seconds; the start is included and the end is not."""

_READINGS_A_QUERY = 20_000
_SPANS_A_QUERY = 64
# As a double, which holds it exactly and decodes several times faster than a 64-bit integer.
_T_MS = {"$toDouble": "$t"}

# For a `$group`. Columns cost a fraction of what one document a reading does to send and decode.
COLUMNS: Doc = {
    "t": {"$push": _T_MS},
    **{name: {"$push": {"$ifNull": [f"${FIELDS[name]}", None]}} for name in VITAL_SIGNS},
}


def hour_of(unix_s: float) -> int:
    return int(unix_s // HOUR_S) * HOUR_S


async def hours(
    db: Database, patient_id: str, spans: Sequence[Span]
) -> AsyncIterator[tuple[int, Series]]:
    """Each hour that has readings within the spans, which are in order and share no hour."""
    left = [(start, end) for start, end in spans if start < end]
    while left:
        asked, left = left[:_SPANS_A_QUERY], left[_SPANS_A_QUERY:]
        found = await _fetch(db, patient_id, asked, _READINGS_A_QUERY)
        if sum(len(series.t_ms) for series in found.values()) == _READINGS_A_QUERY:
            # The limit may have cut the last hour short, so that hour is asked for again.
            resume = max(found)
            del found[resume]
            if not found:
                resume += HOUR_S
                whole = [(start, min(end, resume)) for start, end in asked if start < resume]
                found = await _fetch(db, patient_id, whole, None)
            left = [(max(start, resume), end) for start, end in asked if end > resume] + left
        for hour in found.items():
            yield hour


async def _fetch(
    db: Database, patient_id: str, spans: Sequence[Span], limit: int | None
) -> dict[int, Series]:
    slot_ms = {"$subtract": [_T_MS, {"$mod": [_T_MS, SLOT_S * 1000]}]}
    oldest: list[Doc] = [{"$sort": {"t": 1}}, {"$limit": limit}] if limit else []
    pipeline: list[Doc] = [
        {"$match": {"$or": _ranges(patient_id, spans)}},
        *oldest,
        {"$group": {"_id": slot_ms, **COLUMNS}},
    ]
    by_hour: dict[int, list[Doc]] = {}
    async for slot in aggregate(db, "readings", pipeline):
        by_hour.setdefault(hour_of(slot["_id"] / 1000), []).append(slot)
    return {hour: joined(by_hour[hour]) for hour in sorted(by_hour)}


def joined(slots: list[Doc]) -> Series:
    """Groups of `COLUMNS` as one series."""
    t_ms = np.concatenate([np.array(slot["t"], np.int64) for slot in slots])
    values = np.hstack([np.array([slot[name] for name in VITAL_SIGNS], float) for slot in slots])
    order = np.argsort(t_ms, kind="stable")
    return Series(t_ms[order], values[:, order])


async def span_of(db: Database, patient_id: str) -> Span | None:
    """The times of a patient's first and last readings."""
    ends = [
        await db.readings.find_one({"p": patient_id}, {"_id": 0, "t": 1}, sort=[("t", way)])
        for way in (1, -1)
    ]
    first, last = ends
    return (first["t"].timestamp(), last["t"].timestamp()) if first and last else None


async def transit_times(
    db: Database, patient_id: str, spans: Sequence[Span]
) -> list[tuple[float, float]]:
    """Unix seconds and pulse transit time (ms) of the readings that have one, oldest first."""
    found: set[tuple[float, float]] = set()
    field = FIELDS["ptt_ms"]
    for first in range(0, len(spans), _SPANS_A_QUERY):
        ranges = _ranges(patient_id, spans[first : first + _SPANS_A_QUERY])
        query = {"$or": [{**each, field: {"$exists": True}} for each in ranges]}
        docs = await db.readings.find(query, {"_id": 0, "t": 1, field: 1}).to_list(None)
        found.update((doc["t"].timestamp(), doc[field]) for doc in docs)
    return sorted(found)


def _ranges(patient_id: str, spans: Sequence[Span]) -> list[Doc]:
    return [
        {"p": patient_id, **within("t", to_datetime(start), to_datetime(end))}
        for start, end in spans
    ]
