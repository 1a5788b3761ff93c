"""Blows: each curve in `manoeuvres`, and each assessment in the `blows` of its record."""

from datetime import datetime

from pymongo import IndexModel

from respinos_core import clock
from respinos_core.store.base import Collection, Database, Doc, Duplicate, insert_new
from respinos_core.store.search import within

COLLECTIONS = (
    Collection(
        "manoeuvres",
        [IndexModel([("patient_id", 1), ("record_id", 1)])],
        patient_field="patient_id",
        retention_field="ts",
    ),
)
_MOST_TESTS = 1_500


async def keep(db: Database, manoeuvre: Doc) -> Doc:
    """Store a manoeuvre unless its `_id` is known; either way, return the one that is stored."""
    if await insert_new(db, "manoeuvres", [manoeuvre]):
        stored: Doc | None = await db.manoeuvres.find_one({"_id": manoeuvre["_id"]}, {"graph": 0})
        return stored or manoeuvre
    return manoeuvre


async def file_in_record(db: Database, manoeuvre: Doc) -> None:
    """Add the blow to its record, which is made if need be. A repeat changes nothing."""
    record_id, blow, ts = manoeuvre["record_id"], manoeuvre["blow"], manoeuvre["ts"]
    if await db.withdrawn_records.find_one({"_id": record_id, "blows.id": blow["id"]}, {"_id": 1}):
        return
    lacks_it = {"_id": record_id, "blows.id": {"$ne": blow["id"]}}
    change: Doc = {
        "$push": {"blows": {"$each": [blow], "$sort": {"ts": 1, "seq": 1}}},
        "$min": {"started_at": ts},
        "$max": {"ended_at": ts},
    }
    fresh = {key: manoeuvre[key] for key in ("patient_id", "device_id", "session")}
    fresh |= {"kind": "spirometry", "note": None, "created_at": clock.now()}
    try:
        await db.records.update_one(lacks_it, {**change, "$setOnInsert": fresh}, upsert=True)
    except Duplicate:
        # The record has the blow already, or another process made the record just now.
        await db.records.update_one(lacks_it, change)


async def tests_between(
    db: Database, patient_id: str, since: datetime, until: datetime | None
) -> list[Doc]:
    """The spirometry records that began in this time, newest first; a bounded number."""
    query = {"patient_id": patient_id, "kind": "spirometry", **within("started_at", since, until)}
    return await db.records.find(query).sort("started_at", -1).limit(_MOST_TESTS).to_list(None)


async def graphs(db: Database, patient_id: str, record_id: str) -> dict[str, Doc]:
    """The curves of one record, by the id of the blow."""
    found = db.manoeuvres.find({"patient_id": patient_id, "record_id": record_id}, {"graph": 1})
    return {manoeuvre["_id"]: manoeuvre["graph"] async for manoeuvre in found}
