"""Outside destinations, and the durable outbox of messages on their way to them."""

from collections.abc import Collection, Sequence
from datetime import datetime

from pymongo import IndexModel, ReturnDocument

from respinos_core.store import base, paging
from respinos_core.store.base import Database, Doc

_KEPT_S = 30 * 86_400
COLLECTIONS = (
    base.Collection("destinations"),
    base.Collection(
        "deliveries",
        [
            IndexModel("due_at"),
            IndexModel([("created_at", -1), ("_id", -1)]),
            IndexModel("finished_at", expireAfterSeconds=_KEPT_S),
        ],
        patient_field="patient_id",
    ),
)


async def enabled_destinations(db: Database) -> list[Doc]:
    return await db.destinations.find({"enabled": True}).to_list(None)


async def get_destination(db: Database, destination_id: str) -> Doc | None:
    return await db.destinations.find_one({"_id": destination_id})


async def save_destination(db: Database, doc: Doc) -> None:
    await db.destinations.replace_one({"_id": doc["_id"]}, doc, upsert=True)


async def delete_destination(db: Database, destination_id: str) -> None:
    await db.destinations.delete_one({"_id": destination_id})


async def page(
    db: Database, name: str, equal: Doc, limit: int, cursor: str | None
) -> tuple[list[Doc], str | None]:
    """`destinations` or `deliveries` whose fields are as in `equal`, newest first."""
    return await paging.page(
        db, name, equal, sort="created_at", limit=limit, cursor=cursor, newest_first=True
    )


async def enqueue(db: Database, docs: Sequence[Doc]) -> None:
    await base.insert_new(db, "deliveries", docs)


async def claim(db: Database, now: datetime, until: datetime, busy: Collection[str]) -> Doc | None:
    """Take the longest-due message for a destination not in `busy`, until it is due again."""
    taken: Doc | None = await db.deliveries.find_one_and_update(
        {"due_at": {"$lte": now}, "destination_id": {"$nin": list(busy)}},
        {"$set": {"due_at": until}, "$inc": {"attempts": 1}},
        sort=[("due_at", 1)],
        return_document=ReturnDocument.AFTER,
    )
    return taken


async def retry_at(db: Database, delivery_id: str, due_at: datetime) -> None:
    await db.deliveries.update_one(
        {"_id": delivery_id, "state": "pending"}, {"$set": {"due_at": due_at}}
    )


async def finish(db: Database, delivery_id: str, state: str, now: datetime) -> None:
    """The text goes, since it may hold a reset link or health data."""
    done = {"state": state, "finished_at": now, "due_at": None, "title": None, "text": None}
    await db.deliveries.update_one({"_id": delivery_id}, {"$set": done})


async def count_pending(db: Database) -> int:
    return await db.deliveries.count_documents({"due_at": {"$type": "date"}})
