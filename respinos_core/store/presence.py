"""What was last heard from each device, and whether it is expected to go on."""

from collections.abc import Collection, Mapping
from datetime import datetime

from pymongo import IndexModel, UpdateMany, UpdateOne

from respinos_core.store import base
from respinos_core.store.base import Database, Doc

COLLECTIONS = (base.Collection("presence", [IndexModel("partition")]),)
_SHOWN = ("online", "mode", "battery", "last_seen")


def public(doc: Doc) -> Doc:
    return {name: doc.get(name) for name in _SHOWN}


async def get_many(db: Database, device_ids: Collection[str]) -> dict[str, Doc]:
    docs = await db.presence.find({"_id": {"$in": list(device_ids)}}).to_list(None)
    return {doc["_id"]: public(doc) for doc in docs}


async def of_partition(db: Database, partition: int) -> list[Doc]:
    return await db.presence.find({"partition": partition}).to_list(None)


async def save(db: Database, docs: Mapping[str, Doc]) -> None:
    writes = [UpdateOne({"_id": key}, {"$set": doc}, upsert=True) for key, doc in docs.items()]
    if writes:
        await db.presence.bulk_write(writes, ordered=False)


async def touch(db: Database, seen: Mapping[datetime, list[str]]) -> None:
    """Move on `last_seen` with one write for all the devices that share a time."""
    writes = [
        UpdateMany({"_id": {"$in": device_ids}}, {"$max": {"last_seen": at}})
        for at, device_ids in seen.items()
    ]
    if writes:
        await db.presence.bulk_write(writes, ordered=False)
