"""The `audit` collection. Nothing changes or removes an entry: not erasure, not retention."""

from collections.abc import AsyncIterator
from datetime import datetime

from pymongo import IndexModel

from respinos_core import clock
from respinos_core.store import paging
from respinos_core.store.base import Collection, Database, Doc, new_id
from respinos_core.store.search import equal, within

_BY_TIME = [("at", 1), ("_id", 1)]
COLLECTIONS = (
    Collection(
        "audit",
        [
            IndexModel(_BY_TIME),
            IndexModel([("patient_ids", 1), *_BY_TIME]),
            IndexModel([("user_id", 1), *_BY_TIME]),
        ],
    ),
)
EVERY_PATIENT = "*"
"""Stands in `patient_ids` for an admin's live feed, which carries patients yet to come too."""


async def append(db: Database, entry: Doc) -> None:
    await db.audit.insert_one({**entry, "_id": new_id(), "at": clock.now()})


async def page(
    db: Database,
    limit: int,
    cursor: str | None,
    *,
    patient_id: str | None = None,
    user_id: str | None = None,
    action: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> tuple[list[Doc], str | None]:
    """Newest first."""
    query = equal(user_id=user_id, action=action) | within("at", since, until)
    if patient_id is not None:
        query |= _concerning(patient_id)
    return await paging.page(
        db, "audit", query, sort="at", limit=limit, cursor=cursor, newest_first=True
    )


async def of_patient(db: Database, patient_id: str) -> AsyncIterator[Doc]:
    """Oldest first, without the other patients of the same request, or anyone's address."""
    hidden = {"patient_ids": 0, "address": 0}
    async for entry in db.audit.find(_concerning(patient_id), hidden).sort(_BY_TIME):
        yield entry


def _concerning(patient_id: str) -> Doc:
    return {"patient_ids": {"$in": [patient_id, EVERY_PATIENT]}}
