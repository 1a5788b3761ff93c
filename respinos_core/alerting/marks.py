"""Decides which stored readings call for a patient to be judged, and when.

A normal reading that arrives on time needs no mark, and so costs no write: either nothing is
going on, or the patient is being looked at every few seconds anyway.
"""

from collections.abc import Iterable

from respinos_core.store import watches
from respinos_core.store.base import Database
from respinos_core.store.readings import Reading
from respinos_core.store.watches import Mark

ON_TIME_S = 10.0
# Lets a normal reading that is taken just inside the delay get through first.
GRACE_S = 0.02
# A backfill is judged once it pauses this long, and at the latest after `_BACKFILL_WAIT_S`.
_CALM_S = 1.0
_BACKFILL_WAIT_S = 5.0


async def mark(db: Database, stored: Iterable[Reading], stored_at: float) -> None:
    marks: dict[str, Mark] = {}
    late_normal: dict[str, float] = {}
    late_before = stored_at - ON_TIME_S
    for reading in stored:
        patient_id, ts = reading.patient_id, reading.ts
        if not reading.breaches:
            if ts < late_before:
                late_normal[patient_id] = min(ts, late_normal.get(patient_id, ts))
        elif ts < late_before:
            _merge(marks, patient_id, _late(ts, stored_at))
        else:
            delay_s = min(delay_s for _, delay_s in reading.breaches.values())
            _merge(marks, patient_id, Mark(ts, min(ts, stored_at) + delay_s + GRACE_S))
    if late_normal:
        for patient_id in await watches.affected(db, late_normal):
            _merge(marks, patient_id, _late(late_normal[patient_id], stored_at))
    await watches.mark(db, marks)


def _late(ts: float, now: float) -> Mark:
    return Mark(ts, now + _BACKFILL_WAIT_S, now + _CALM_S)


def _merge(marks: dict[str, Mark], patient_id: str, new: Mark) -> None:
    known = marks.setdefault(patient_id, new)
    known.dirty_from = min(known.dirty_from, new.dirty_from)
    known.due_at = min(known.due_at, new.due_at)
    known.calm_at = new.calm_at or known.calm_at
