"""Each user's inbox."""

from collections.abc import Collection, Sequence
from datetime import datetime

from pymongo import IndexModel

from respinos_core.store import base, paging
from respinos_core.store.base import Database, Doc

COLLECTIONS = (
    base.Collection(
        "notifications",
        [IndexModel([("user_id", 1), ("created_at", -1), ("_id", -1)]), IndexModel("patient_id")],
        patient_field="patient_id",
        retention_field="created_at",
    ),
)


async def insert(db: Database, docs: Sequence[Doc]) -> set[int]:
    """Store the new ones; return the positions of those that were there."""
    return await base.insert_new(db, "notifications", docs)


def _inbox(user_id: str, patient_ids: Collection[str] | None, unread: bool) -> Doc:
    query: Doc = {"user_id": user_id}
    if patient_ids is not None:
        query["patient_id"] = {"$in": list(patient_ids)}
    return {**query, "read_at": None} if unread else query


async def page(
    db: Database,
    user_id: str,
    patient_ids: Collection[str] | None,
    unread: bool,
    limit: int,
    cursor: str | None,
) -> tuple[list[Doc], str | None]:
    """Newest first, about the patients whom the user may still see (None: all)."""
    query = _inbox(user_id, patient_ids, unread)
    return await paging.page(
        db, "notifications", query, sort="created_at", limit=limit, cursor=cursor, newest_first=True
    )


async def count_unread(db: Database, user_id: str, patient_ids: Collection[str] | None) -> int:
    return await db.notifications.count_documents(_inbox(user_id, patient_ids, unread=True))


async def mark_read(db: Database, user_id: str, ids: Collection[str] | None, now: datetime) -> None:
    query = _inbox(user_id, None, unread=True)
    if ids is not None:
        query["_id"] = {"$in": list(ids)}
    await db.notifications.update_many(query, {"$set": {"read_at": now}})
