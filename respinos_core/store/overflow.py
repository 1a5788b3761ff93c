"""Messages set aside unread because their device sent more than its share. None is lost."""

from collections.abc import Collection, Sequence

from pymongo import IndexModel

from respinos_core.store import base
from respinos_core.store.base import Database, Doc

COLLECTIONS = (
    base.Collection(
        "overflow", [IndexModel("device_id"), IndexModel("arrived_ns")], patient_field="patient_id"
    ),
)


async def add(db: Database, bundles: Sequence[Doc]) -> None:
    await base.insert_new(db, "overflow", bundles)


async def count(db: Database, device_id: str) -> int:
    return await db.overflow.count_documents({"device_id": device_id})


async def oldest(db: Database, partitions: Collection[int]) -> Doc | None:
    query = {"partition": {"$in": list(partitions)}}
    return await db.overflow.find_one(query, sort=[("arrived_ns", 1)])


async def remove(db: Database, bundle_id: str) -> None:
    await db.overflow.delete_one({"_id": bundle_id})
