"""Finds the rows of a file that a patient has already, even where seconds were lost on the way."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from respinos_core.clock import to_datetime
from respinos_core.files.dates import DAY_S
from respinos_core.files.oximeter import ExportedReading
from respinos_core.store import readings, records
from respinos_core.store.base import Database, Doc

_MOST_EARLIER_IMPORTS = 1_000


@dataclass(frozen=True)
class Overlap:
    rows: list[ExportedReading]
    """The file's rows, less those that are stored under another second of their minute."""
    anything_new: bool
    earlier_record_id: str | None


async def compare(
    db: Database, patient_id: str, rows: Sequence[ExportedReading], seconds_estimated: bool
) -> Overlap:
    """`rows` are oldest first. Each stored reading accounts for one row at most."""
    earlier = await _earlier_imports(db, patient_id, rows[0].unix_s, rows[-1].unix_s)
    vague = [_minutes(record) for record in earlier if record.get("seconds_estimated")]
    kept: list[ExportedReading] = []
    anything_new = False
    for _, group in itertools.groupby(rows, key=lambda row: row.unix_s // DAY_S):
        day = list(group)
        since_s, until_s = day[0].unix_s // 60 * 60, day[-1].unix_s // 60 * 60 + 60
        found = readings.stream(db, patient_id, to_datetime(since_s), to_datetime(until_s))
        stored = Counter([_identity(doc["ts"].timestamp(), doc) async for doc in found])
        identities = [_identity(*row) for row in day]
        twins = [_take(stored, identity) for identity in identities]
        by_minute = Counter((ms // 60_000, values) for ms, values in stored.elements())
        for row, (ms, values), twin in zip(day, identities, twins, strict=True):
            minute = ms // 60_000
            loose = seconds_estimated or any(minute in minutes for minutes in vague)
            if twin or not (loose and _take(by_minute, (minute, values))):
                kept.append(row)
                anything_new |= not twin
    return Overlap(kept, anything_new, earlier[0]["_id"] if earlier else None)


async def _earlier_imports(
    db: Database, patient_id: str, first_s: float, last_s: float
) -> list[Doc]:
    until = to_datetime(last_s + 60)
    found, _ = await records.page(
        db, [patient_id], _MOST_EARLIER_IMPORTS, None, kind="import", until=until
    )
    return [record for record in found if record["ended_at"].timestamp() > first_s - 60]


def _minutes(record: Doc) -> range:
    first, last = (int(record[end].timestamp() // 60) for end in ("started_at", "ended_at"))
    return range(first, last + 1)


def _identity(unix_s: float, values: Mapping[str, Any]) -> tuple[int, tuple[Any, ...]]:
    return round(unix_s * 1000), tuple(map(values.get, readings.FIELDS))


def _take(counts: Counter[Any], key: object) -> bool:
    if not counts[key]:
        return False
    counts[key] -= 1
    return True
