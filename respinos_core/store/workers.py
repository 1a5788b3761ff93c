"""Leases: which worker holds each partition of the devices, and which workers are alive."""

from collections.abc import Collection
from datetime import datetime, timedelta

from pymongo import IndexModel

from respinos_core import clock
from respinos_core.protocol.topics import PARTITIONS
from respinos_core.store import base
from respinos_core.store.base import Database, Duplicate

COLLECTIONS = (
    base.Collection("workers", [IndexModel("until", expireAfterSeconds=60)]),
    base.Collection("partitions"),
)
LEASE = timedelta(seconds=5)


async def check_in(db: Database, worker_id: str, now: datetime) -> list[str]:
    """Say that this worker lives; return all that do, in a fixed order."""
    await db.workers.update_one({"_id": worker_id}, {"$set": {"until": now + LEASE}}, upsert=True)
    alive = await db.workers.find({"until": {"$gt": now}}).to_list(None)
    return sorted(doc["_id"] for doc in alive)


async def check_out(db: Database, worker_id: str) -> None:
    await db.partitions.delete_many({"worker": worker_id})
    await db.workers.delete_one({"_id": worker_id})


async def renew(
    db: Database, worker_id: str, working: Collection[int], now: datetime
) -> dict[int, str]:
    """Extend this worker's leases; return the holder of each partition that has one."""
    renewal = {"until": now + LEASE, "working": {"$in": ["$_id", list(working)]}}
    await db.partitions.update_many({"worker": worker_id}, [{"$set": renewal}])
    held = await db.partitions.find({"until": {"$gt": now}}).to_list(None)
    return {doc["_id"]: doc["worker"] for doc in held}


async def claim(db: Database, worker_id: str, partition: int, now: datetime) -> bool:
    lease = {"worker": worker_id, "until": now + LEASE, "working": False}
    try:
        await db.partitions.update_one(
            {"_id": partition, "until": {"$lte": now}}, {"$set": lease}, upsert=True
        )
    except Duplicate:
        return False
    return True


async def release(db: Database, worker_id: str, partition: int) -> None:
    await db.partitions.delete_one({"_id": partition, "worker": worker_id})


async def count_working(db: Database) -> int:
    """The partitions that have a worker that is subscribed and getting through its work."""
    return await db.partitions.count_documents({"until": {"$gt": clock.now()}, "working": True})


async def healthy(db: Database) -> bool:
    return await count_working(db) == PARTITIONS
