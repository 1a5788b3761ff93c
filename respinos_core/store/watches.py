"""Which patients' readings are waiting to be judged for alerts, from when, and by whom.

Whoever stores a reading that could matter marks the patient before giving a receipt. A worker
claims the patients that are due, judges them from the stored readings, and lets them go.
Times here are Unix seconds.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from pymongo import IndexModel, UpdateOne

from respinos_core.store import base
from respinos_core.store.base import Database, Doc

_TIMERS = ("due_at", "calm_at", "claimed_until")
COLLECTIONS = (
    base.Collection(
        "watches", [IndexModel(timer, sparse=True) for timer in _TIMERS], patient_field="_id"
    ),
)
CLAIM_S = 10.0


@dataclass(slots=True)
class Mark:
    dirty_from: float
    due_at: float
    calm_at: float | None = None
    """An earlier time to judge, which each further mark puts off: it lets a backfill finish."""


@dataclass(slots=True)
class Verdict:
    patient_id: str
    checkpoint: Doc | None
    due_at: float | None
    last_end: float


async def mark(db: Database, marks: Mapping[str, Mark]) -> None:
    writes = []
    for patient_id, mark in marks.items():
        change: Doc = {"$min": {"dirty_from": mark.dirty_from, "due_at": mark.due_at}}
        if mark.calm_at is not None:
            change["$set"] = {"calm_at": mark.calm_at}
        writes.append(UpdateOne({"_id": patient_id}, change, upsert=True))
    if writes:
        await db.watches.bulk_write(writes, ordered=False)


async def affected(db: Database, normal_from: Mapping[str, float]) -> list[str]:
    """The patients for whom late normal readings, from these times on, could change an episode."""
    docs = await db.watches.find({"_id": {"$in": list(normal_from)}}, {"checkpoint": 0}).to_list(
        None
    )
    return [
        doc["_id"]
        for doc in docs
        if any(timer in doc for timer in _TIMERS) or doc["last_end"] >= normal_from[doc["_id"]]
    ]


async def claim_due(db: Database, now: float, most: int) -> list[Doc]:
    """Take patients to judge. Their marks move to `judging_from`, which survives a crash."""
    passed = [{timer: {"$lte": now}} for timer in _TIMERS]
    due = {"$or": passed, "claimed_until": {"$not": {"$gt": now}}}
    found = await db.watches.find(due, {"_id": 1}).limit(most).to_list(None)
    if not found:
        return []
    chosen, claim = {"_id": {"$in": [doc["_id"] for doc in found]}}, base.new_id()
    taken = {
        "claim": claim,
        "claimed_until": now + CLAIM_S,
        "judging_from": {"$min": ["$judging_from", "$dirty_from"]},
    }
    await db.watches.update_many(
        {**chosen, **due}, [{"$set": taken}, {"$unset": ["dirty_from", "due_at", "calm_at"]}]
    )
    return await db.watches.find({**chosen, "claim": claim}).to_list(None)


async def extend(db: Database, claim: str, patient_ids: Collection[str], now: float) -> bool:
    """False if the claim no longer holds all of these patients."""
    done = await db.watches.update_many(
        {"_id": {"$in": list(patient_ids)}, "claim": claim},
        {"$set": {"claimed_until": now + CLAIM_S}},
    )
    return done.matched_count == len(patient_ids)


async def release(db: Database, claim: str, verdicts: Iterable[Verdict]) -> bool:
    """Let the patients go. False if another worker has taken any of them over meanwhile."""
    writes = []
    for verdict in verdicts:
        change: Doc = {
            "$set": {"checkpoint": verdict.checkpoint},
            "$max": {"last_end": verdict.last_end},
            "$unset": {"claim": "", "claimed_until": "", "judging_from": ""},
        }
        if verdict.due_at is not None:
            change["$min"] = {"due_at": verdict.due_at}
        writes.append(UpdateOne({"_id": verdict.patient_id, "claim": claim}, change))
    return (await db.watches.bulk_write(writes, ordered=False)).matched_count == len(writes)


async def forget(db: Database, patient_ids: Collection[str]) -> None:
    if patient_ids:
        await db.watches.delete_many({"_id": {"$in": list(patient_ids)}})
