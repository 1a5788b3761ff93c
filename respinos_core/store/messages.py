"""The `messages` collection: each patient's chat. A message lists who has yet to read it."""

import secrets
import time
from collections.abc import Iterable

from pymongo import IndexModel

from respinos_core import clock
from respinos_core.store import paging
from respinos_core.store.base import Collection, Database, Doc, aggregate

COLLECTIONS = (
    Collection(
        "messages",
        [
            IndexModel([("patient_id", 1), ("created_at", 1), ("_id", 1)]),
            IndexModel([("unread_by", 1), ("patient_id", 1), ("_id", 1)]),
        ],
        patient_field="patient_id",
        retention_field="created_at",
    ),
)


async def add(db: Database, patient_id: str, author: Doc, text: str, to: Iterable[str]) -> Doc:
    message = {
        # Led by the time, so that messages of one millisecond keep their order.
        "_id": f"{time.time_ns():016x}{secrets.token_hex(4)}",
        "patient_id": patient_id,
        "author_id": author["_id"],
        "author_name": author["name"],
        "author_role": author["role"],
        "text": text,
        "created_at": clock.now(),
        "unread_by": sorted(to),
    }
    await db.messages.insert_one(message)
    return message


async def page(
    db: Database, patient_id: str, limit: int, cursor: str | None, newest_first: bool
) -> tuple[list[Doc], str | None]:
    return await paging.page(
        db,
        "messages",
        {"patient_id": patient_id},
        sort="created_at",
        limit=limit,
        cursor=cursor,
        newest_first=newest_first,
    )


async def oldest_unread_id(db: Database, patient_id: str, user_id: str) -> str | None:
    query = {"unread_by": user_id, "patient_id": patient_id}
    message = await db.messages.find_one(query, {"_id": 1}, sort=[("_id", 1)])
    return message["_id"] if message else None


async def mark_read(db: Database, patient_id: str, user_id: str, up_to_id: str | None) -> None:
    """Once none is unread, the inbox notice that told of them is read too."""
    query: Doc = {"unread_by": user_id, "patient_id": patient_id}
    if up_to_id is not None:
        query["_id"] = {"$lte": up_to_id}
    await db.messages.update_many(query, {"$pull": {"unread_by": user_id}})
    if await oldest_unread_id(db, patient_id, user_id) is None:
        notices = {"user_id": user_id, "patient_id": patient_id, "kind": "message", "read_at": None}
        await db.notifications.update_many(notices, {"$set": {"read_at": clock.now()}})


async def unread_counts(
    db: Database, user_id: str, patient_ids: list[str] | None
) -> dict[str, int]:
    """By patient, for those with any. With `patient_ids` None: among all patients."""
    query: Doc = {"unread_by": user_id}
    if patient_ids is not None:
        query["patient_id"] = {"$in": patient_ids}
    pipeline: list[Doc] = [{"$match": query}, {"$sortByCount": "$patient_id"}]
    return {group["_id"]: group["count"] async for group in aggregate(db, "messages", pipeline)}
