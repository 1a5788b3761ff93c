"""Stores readings, and sees to all that must follow before a receipt may be given."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import orjson

from respinos_core import clock
from respinos_core.alerting import history, marks
from respinos_core.backend import Backend
from respinos_core.clinical.limits import Rule, breaches, rules_for
from respinos_core.live import announce
from respinos_core.protocol.body import UnusableMessage
from respinos_core.protocol.envelope import Envelope, read_envelope
from respinos_core.protocol.vitals import read_vitals
from respinos_core.store import alerts, newest, readings, rejects, rollups
from respinos_core.store.base import Doc
from respinos_core.store.readings import Reading

# An imported reading younger than this still says how the patient is now.
FRESH_IMPORT_S = 30 * 60
_MOST_ANNOUNCED = 200
_CHUNK = 5_000

Row = tuple[float, Mapping[str, float]]


@dataclass
class Accepted:
    stored: int = 0
    repeats: int = 0
    dropped: list[tuple[int, str, str]] = field(default_factory=list)
    """The body's position, the value's name and the reason."""
    rejected: list[tuple[int, str]] = field(default_factory=list)


def rules_of(patient: Doc) -> Mapping[str, Rule]:
    """An archived patient's late readings are stored, but breach nothing."""
    return {} if patient.get("deleted_at") else rules_for(patient.get("limits"))


def message_key(source_id: str, envelope: Envelope, content: bytes, arrived_ns: int) -> bytes:
    """What makes a message the same one again.

    A `seq` with no `stream` is not enough: after a reboot it would pass new readings for old.
    """
    if envelope.stream is not None and envelope.seq is not None:
        return readings.counted_key(source_id, envelope.stream, envelope.seq)
    if envelope.device_timed:
        return readings.timed_key(source_id, round(envelope.ts * 1000) * 1_000_000, content)
    return readings.timed_key(source_id, arrived_ns, content)


def new_reading(
    key: bytes,
    patient_id: str,
    rules: Mapping[str, Rule],
    envelope: Envelope,
    values: Mapping[str, float],
) -> Reading:
    breached = breaches(rules, values)
    return Reading(
        key, patient_id, envelope.ts, values, breached, envelope.clock_fault, envelope.device_ts
    )


async def store(backend: Backend, batch: Sequence[Reading]) -> set[int]:
    """Return the positions of the repeats. Safe to call again after a failure at any point."""
    if not batch:
        return set()
    db, docs = backend.db, [readings.document(reading) for reading in batch]
    times = [(reading.patient_id, reading.ts) for reading in batch]
    hours = rollups.late_hours(times, time.time())
    async with rollups.changing(db, hours):
        repeats = await readings.insert(db, docs)
    stored_at = time.time()
    await rollups.invalidate(db, rollups.late_hours(times, stored_at) - hours)

    live = [n for n, reading in enumerate(batch) if n not in repeats and not reading.historic]
    to_judge = [batch[n] for n in live]
    # A repeat may be all that is left of a crash between the write and the mark. Its stored
    # self is marked, since one that was stamped on arrival has another time by now.
    if keys := [batch[n].key for n in repeats if not batch[n].historic]:
        to_judge += await readings.get_many(db, keys)
    await marks.mark(db, to_judge, stored_at)
    await newest.bookmark(db, batch)

    by_patient: dict[str, list[Doc]] = defaultdict(list)
    for n in live:
        by_patient[batch[n].patient_id].append(docs[n])
    for patient_id, theirs in by_patient.items():
        theirs.sort(key=lambda doc: doc["t"])
        announce(
            backend, patient_id, "readings", [*map(readings.public, theirs[-_MOST_ANNOUNCED:])]
        )
    return repeats


async def accept_bodies(
    backend: Backend, patient: Doc, bodies: Iterable[dict[str, Any]]
) -> Accepted:
    """Take bodies like those of `T/vitals` from a caller that is not a device."""
    accepted, batch = Accepted(), []
    patient_id, rules, arrived_ns = patient["_id"], rules_of(patient), time.time_ns()
    for place, body in enumerate(bodies):
        try:
            values, dropped = read_vitals(body)
        except UnusableMessage as error:
            accepted.rejected.append((place, str(error)))
            continue
        accepted.dropped += [(place, name, reason) for name, reason in dropped.items()]
        if values:
            envelope = read_envelope(body, arrived_ns / 1e9)
            content = orjson.dumps([values, envelope.seq], option=orjson.OPT_SORT_KEYS)
            key = message_key(patient_id, envelope, content, arrived_ns + place)
            batch.append(new_reading(key, patient_id, rules, envelope, values))
    for start in range(0, len(batch), _CHUNK):
        accepted.repeats += len(await store(backend, batch[start : start + _CHUNK]))
    accepted.stored = len(batch) - accepted.repeats
    counts = Counter[rejects.Dropped]((None, name, reason) for _, name, reason in accepted.dropped)
    await rejects.count_dropped(backend.db, counts, clock.now())
    return accepted


async def accept_history(
    backend: Backend, patient: Doc, rows: Iterable[Row], record_id: str
) -> int:
    """Take a file's rows of (Unix seconds, values); return how many were not yet stored."""
    ordered = sorted(rows, key=lambda row: row[0])
    patient_id, rules, added = patient["_id"], rules_of(patient), 0
    fresh_from = time.time() - FRESH_IMPORT_S
    past = history.PastEpisodes(patient_id, record_id)
    for chunk in _whole_instants(ordered):
        batch = [
            Reading(
                key,
                patient_id,
                ts,
                values,
                breaches(rules, values),
                record_id=record_id,
                historic=ts < fresh_from,
            )
            for key, (ts, values) in (
                await _not_stored_otherwise(backend, patient_id, chunk)
            ).items()
        ]
        added += len(batch) - len(await store(backend, batch))
        past.feed(reading for reading in batch if reading.historic)
    await alerts.insert(backend.db, past.alerts())
    if added:
        announce(backend, patient_id, "changed", {"what": "history"})
    return added


def _whole_instants(ordered: Sequence[Row]) -> Iterable[Sequence[Row]]:
    start = 0
    while start < len(ordered):
        end = min(start + _CHUNK, len(ordered))
        while end < len(ordered) and ordered[end][0] == ordered[end - 1][0]:
            end += 1
        yield ordered[start:end]
        start = end


def _content(ts: float, values: Mapping[str, float]) -> tuple[int, str]:
    return round(ts * 1000), repr(sorted((name, float(value)) for name, value in values.items()))


async def _not_stored_otherwise(
    backend: Backend, patient_id: str, rows: Sequence[Row]
) -> dict[bytes, Row]:
    """The rows by key, less those that a device sent itself, as when our own export comes back."""
    seen: Counter[tuple[int, str]] = Counter()
    keyed: dict[bytes, Row] = {}
    for row in rows:
        at_ms, values = content = _content(*row)
        seen[content] += 1
        identity = f"{values}{seen[content]}".encode()
        keyed[readings.timed_key(patient_id, at_ms * 1_000_000, identity)] = row
    stored = await readings.at_times(backend.db, patient_id, {ts for ts, _ in rows})
    twins = Counter(_content(r.ts, r.values) for r in stored if r.key not in keyed)
    for key, row in list(keyed.items()) if twins else ():
        if twins[content := _content(*row)] > 0:
            twins[content] -= 1
            del keyed[key]
    return keyed
