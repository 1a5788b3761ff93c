"""Messages that could not be used, and counts of the values that were dropped."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from pymongo import IndexModel, UpdateOne

from respinos_core.store import base, paging
from respinos_core.store.base import Database, Doc

Dropped = tuple[str | None, str, str]
"""A device (None for REST), a value's name, and the reason."""

KEPT_PER_DEVICE = 100
KEPT_BYTES = 4_096
KEPT_DAYS = 30

COLLECTIONS = (
    base.Collection(
        "rejected_messages",
        [
            IndexModel([("device_id", 1), ("at", -1), ("_id", -1)]),
            IndexModel([("at", -1), ("_id", -1)]),
            IndexModel("at", expireAfterSeconds=KEPT_DAYS * 86_400),
        ],
        patient_field="patient_id",
        retention_field="at",
    ),
    base.Collection("dropped_values", [IndexModel([("at", -1), ("_id", -1)])]),
)


async def keep(db: Database, device_id: str, docs: Sequence[Doc]) -> None:
    """Add one device's rejects and forget its oldest, so its flood pushes out nobody else's."""
    await base.insert_new(db, "rejected_messages", docs[-KEPT_PER_DEVICE:])
    found = db.rejected_messages.find({"device_id": device_id}, {"_id": 1})
    surplus = await found.sort([("at", -1), ("_id", -1)]).skip(KEPT_PER_DEVICE).to_list(None)
    if surplus:
        await db.rejected_messages.delete_many({"_id": {"$in": [doc["_id"] for doc in surplus]}})


async def count_dropped(db: Database, counts: Mapping[Dropped, int], now: datetime) -> None:
    writes = [
        UpdateOne(
            {"_id": base.derived_id(device_id, name, reason)},
            {
                "$set": {"device_id": device_id, "name": name, "reason": reason, "at": now},
                "$inc": {"count": count},
            },
            upsert=True,
        )
        for (device_id, name, reason), count in counts.items()
    ]
    if writes:
        await db.dropped_values.bulk_write(writes, ordered=False)


async def page(
    db: Database, name: str, device_id: str | None, limit: int, cursor: str | None
) -> tuple[list[Doc], str | None]:
    query = {"device_id": device_id} if device_id else {}
    return await paging.page(
        db, name, query, sort="at", limit=limit, cursor=cursor, newest_first=True
    )
