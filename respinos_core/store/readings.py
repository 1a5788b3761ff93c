"""Readings, one small document each. The `_id` is the message's identity, so repeats collide."""

import hashlib
import struct
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from pymongo import IndexModel

from respinos_core.clock import to_datetime
from respinos_core.store import base, paging
from respinos_core.store.base import Database, Doc

# `_id` stays out of this index: it would add a third to the disk that a reading takes.
_BY_TIME = [("p", 1), ("t", 1)]
COLLECTIONS = (
    base.Collection(
        "readings",
        [IndexModel(_BY_TIME)],
        patient_field="p",
        retention_field="t",
        options={"storageEngine": {"wiredTiger": {"configString": "block_compressor=zstd"}}},
    ),
)

FIELDS = {"spo2": "s", "hr": "h", "rr": "r", "temperature": "c", "ptt_ms": "w"}
_BREACHES, _CLOCK, _IMPORT, _HISTORIC = "b", "x", "i", "o"
_FOR_JUDGING = dict.fromkeys(("p", "t", _BREACHES, *FIELDS.values()), 1)
_LIVE = {_HISTORIC: {"$exists": False}}
_STREAM_BATCH = 2_000
_pack = struct.Struct(">Q").pack


@dataclass(slots=True)
class Reading:
    key: bytes
    patient_id: str
    ts: float
    values: Mapping[str, float]
    breaches: Mapping[str, Sequence[float]]
    """Limit and delay by alert kind, as they stood on arrival: a later change rewrites nothing."""
    clock_fault: str | None = None
    device_ts: str | None = None
    record_id: str | None = None
    historic: bool = False
    """Imported long after the fact, and so kept apart from the patient's present alerts."""


# A key is 24 bytes: 8 of the source (a device, or else the patient), then 16 that keep one
# source's messages in order, which lets the index compress them.


@lru_cache(maxsize=65_536)
def _stream_prefix(source_id: str, stream: str) -> bytes:
    return bytes.fromhex(source_id) + digest(stream.encode("utf-8", "surrogatepass"))


def counted_key(source_id: str, stream: str, seq: int) -> bytes:
    return _stream_prefix(source_id, stream) + _pack(seq)


def timed_key(source_id: str, time_ns: int, content: bytes) -> bytes:
    """For a message with no counter: the same only for the same time and content."""
    return bytes.fromhex(source_id) + _pack(time_ns) + digest(content)


def digest(content: bytes) -> bytes:
    return hashlib.blake2b(content, digest_size=8).digest()


def document(reading: Reading) -> Doc:
    doc: Doc = {"_id": reading.key, "p": reading.patient_id, "t": to_datetime(reading.ts)}
    for name, value in reading.values.items():
        doc[FIELDS[name]] = value
    if reading.breaches:
        doc[_BREACHES] = reading.breaches
    if reading.clock_fault:
        doc[_CLOCK] = [reading.clock_fault, reading.device_ts]
    if reading.record_id:
        doc[_IMPORT] = reading.record_id
    if reading.historic:
        doc[_HISTORIC] = True
    return doc


def public(doc: Doc) -> Doc:
    get = doc.get
    source_id = doc["_id"][:8].hex()
    clock_fault, device_ts = get(_CLOCK, (None, None))
    return {
        "ts": doc["t"],
        "spo2": get("s"),
        "hr": get("h"),
        "rr": get("r"),
        "temperature": get("c"),
        "ptt_ms": get("w"),
        "device_id": None if source_id == doc["p"] else source_id,
        "clock_fault": clock_fault,
        "device_ts": device_ts,
    }


def restore(doc: Doc) -> Reading:
    values = {name: doc[short] for name, short in FIELDS.items() if short in doc}
    return Reading(doc["_id"], doc["p"], doc["t"].timestamp(), values, doc.get(_BREACHES, {}))


async def insert(db: Database, docs: Sequence[Doc]) -> set[int]:
    """Store the new ones; return the positions of the repeats."""
    return await base.insert_new(db, "readings", docs)


async def get_many(db: Database, keys: Sequence[bytes]) -> list[Reading]:
    docs = await db.readings.find({"_id": {"$in": list(keys)}}, _FOR_JUDGING).to_list(None)
    return [restore(doc) for doc in docs]


async def at_times(db: Database, patient_id: str, times: Collection[float]) -> list[Reading]:
    query = {"p": patient_id, "t": {"$in": [to_datetime(at) for at in times]}}
    return [restore(doc) for doc in await db.readings.find(query, _FOR_JUDGING).to_list(None)]


async def times_by_content(
    db: Database, source_id: str, since_ns: int, until_ns: int
) -> dict[bytes, int]:
    """For the `timed_key`s in a span: the newest time under each digest of content."""
    prefix, rest = bytes.fromhex(source_id), bytes(8)
    span = {"$gte": prefix + _pack(since_ns) + rest, "$lt": prefix + _pack(until_ns) + rest}
    docs = await db.readings.find({"_id": span}, {"_id": 1}).sort("_id").to_list(None)
    return {doc["_id"][16:]: int.from_bytes(doc["_id"][8:16]) for doc in docs}


def _within(patient_id: str, since: datetime | None, until: datetime | None) -> Doc:
    """From `since` up to, but not including, `until`."""
    span = {op: bound for op, bound in (("$gte", since), ("$lt", until)) if bound is not None}
    return {"p": patient_id, "t": span} if span else {"p": patient_id}


async def page(
    db: Database,
    patient_id: str,
    since: datetime | None,
    until: datetime | None,
    limit: int,
    cursor: str | None,
    newest_first: bool = False,
) -> tuple[list[Doc], str | None]:
    """A page of public readings. The cursor is a time, and how many at that time were given."""
    query, place, given = _within(patient_id, since, until), None, 0
    if cursor:
        place, count = paging.read_cursor(cursor)
        if not isinstance(place, datetime) or not isinstance(count, int) or count < 0:
            raise paging.BadCursor("'cursor' is not one that this list gave out")
        query, given = {"$and": [query, {"t": {"$lte" if newest_first else "$gte": place}}]}, count
    found = db.readings.find(query).sort("t", -1 if newest_first else 1)
    docs = await found.skip(given).limit(limit + 1).batch_size(limit + 1).to_list(None)
    following = None
    if len(docs) > limit:
        last = docs[limit - 1]["t"]
        ties = sum(doc["t"] == last for doc in docs[:limit])
        if place == last.replace(tzinfo=None):
            ties += given
        following = paging.write_cursor({"t": last, "_id": ties}, "t")
    return [public(doc) for doc in docs[:limit]], following


async def stream(
    db: Database, patient_id: str, since: datetime | None, until: datetime | None
) -> AsyncIterator[Doc]:
    """Public readings, oldest first, in memory that does not grow."""
    async for docs in _batches(db, _within(patient_id, since, until), None):
        for doc in docs:
            yield public(doc)


async def _batches(db: Database, query: Doc, projection: Doc | None) -> AsyncIterator[list[Doc]]:
    found = db.readings.find(query, projection).sort("t", 1).batch_size(_STREAM_BATCH)
    try:
        while docs := await found.to_list(_STREAM_BATCH):
            yield docs
    finally:
        await found.close()


async def latest(db: Database, patient_ids: Collection[str]) -> dict[str, Doc]:
    """Each patient's newest reading by its own time. MongoDB seeks once a patient for this."""
    pipeline: list[Doc] = [
        {"$match": {"p": {"$in": list(patient_ids)}}},
        {"$sort": {"p": -1, "t": -1}},
        {"$group": {"_id": "$p", "newest": {"$first": "$$ROOT"}}},
    ]
    return {
        doc["_id"]: public(doc["newest"]) async for doc in base.aggregate(db, "readings", pipeline)
    }


async def live_since(
    db: Database, starts: Mapping[str, float], most: int
) -> dict[str, list[Reading]] | None:
    """Several patients' readings, each from its start, in order; None if there are over `most`."""
    spans = [{**_within(patient, to_datetime(at), None), **_LIVE} for patient, at in starts.items()]
    found = db.readings.find({"$or": spans}, _FOR_JUDGING).limit(most + 1).batch_size(most + 1)
    docs = await found.to_list(None)
    if len(docs) > most:
        return None
    by_patient: dict[str, list[Reading]] = {patient: [] for patient in starts}
    for reading in _in_order(docs):
        by_patient[reading.patient_id].append(reading)
    return by_patient


async def stream_live(db: Database, patient_id: str, start: float) -> AsyncIterator[list[Reading]]:
    """One patient's readings from `start`, in order, in runs that never split one instant."""
    held: list[Doc] = []
    query = {**_within(patient_id, to_datetime(start), None), **_LIVE}
    async for batch in _batches(db, query, _FOR_JUDGING):
        docs, last = held + batch, batch[-1]["t"]
        held = [doc for doc in docs if doc["t"] == last]
        yield _in_order(docs[: len(docs) - len(held)])
    yield _in_order(held)


def _in_order(docs: list[Doc]) -> list[Reading]:
    """By time and then key, so that readings of one instant have an order too."""
    return sorted(map(restore, docs), key=lambda reading: (reading.ts, reading.key))
