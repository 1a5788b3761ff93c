"""Reads back what devices reported: events, cough counts, and where a waveform ends."""

from datetime import datetime

from respinos_core.clinical.summaries import SLOT_S
from respinos_core.store import paging
from respinos_core.store.base import Database, Doc, aggregate
from respinos_core.store.search import equal, within


async def page(
    db: Database,
    patient_id: str,
    kind: str | None,
    since: datetime | None,
    until: datetime | None,
    limit: int,
    cursor: str | None,
) -> tuple[list[Doc], str | None]:
    """Newest first."""
    query = equal(patient_id=patient_id, kind=kind) | within("ts", since, until)
    return await paging.page(
        db, "events", query, sort="ts", limit=limit, cursor=cursor, newest_first=True
    )


async def coughs(
    db: Database, patient_id: str, since: datetime, until: datetime, slot_s: int = SLOT_S
) -> dict[int, int]:
    """Coughs by the start of their slot, in Unix seconds. An event with no count is one cough."""
    ts_ms = {"$toLong": "$ts"}
    slot_ms = {"$subtract": [ts_ms, {"$mod": [ts_ms, slot_s * 1000]}]}
    pipeline: list[Doc] = [
        {"$match": {"patient_id": patient_id, "kind": "cough", **within("ts", since, until)}},
        {"$group": {"_id": slot_ms, "count": {"$sum": {"$ifNull": ["$count", 1]}}}},
    ]
    return {doc["_id"] // 1000: doc["count"] async for doc in aggregate(db, "events", pipeline)}


async def waveform_end(db: Database, patient_id: str, channel: str) -> datetime | None:
    query = {"patient_id": patient_id, "channel": channel}
    last = await db.waveforms.find_one(query, {"ended_at": 1}, sort=[("ts", -1)])
    return last["ended_at"] if last else None
