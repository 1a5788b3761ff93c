"""What a person observed at the bedside: consciousness, and blood pressure by cuff."""

from collections.abc import Collection
from datetime import datetime

from pymongo import IndexModel

from respinos_core.store import base, paging
from respinos_core.store.base import Database, Doc
from respinos_core.store.search import within

COLLECTIONS = (
    base.Collection(
        "observations",
        [IndexModel([("patient_id", 1), ("ts", 1), ("_id", 1)])],
        patient_field="patient_id",
        retention_field="ts",
    ),
)
STANDING = {"withdrawn_by": None}
_MOST_CUFF_READINGS = 1_000


async def insert(db: Database, observation: Doc) -> None:
    await db.observations.insert_one(observation)


async def withdraw(db: Database, patient_id: str, observation_id: str, user_id: str) -> bool:
    """Take an entry made in error out of every list and score. The export still has it."""
    query = {"_id": observation_id, "patient_id": patient_id, **STANDING}
    changed = await db.observations.update_one(query, {"$set": {"withdrawn_by": user_id}})
    return changed.matched_count > 0


async def page(
    db: Database,
    patient_id: str,
    since: datetime | None,
    until: datetime | None,
    limit: int,
    cursor: str | None,
) -> tuple[list[Doc], str | None]:
    """Newest first."""
    query = {"patient_id": patient_id, **within("ts", since, until), **STANDING}
    return await paging.page(
        db, "observations", query, sort="ts", limit=limit, cursor=cursor, newest_first=True
    )


async def since(db: Database, patient_ids: Collection[str], start: datetime) -> list[Doc]:
    """Several patients' observations, oldest first for each."""
    query = {"patient_id": {"$in": list(patient_ids)}, "ts": {"$gte": start}, **STANDING}
    return await db.observations.find(query).sort([("patient_id", 1), ("ts", 1)]).to_list(None)


async def cuff_readings(db: Database, patient_id: str, start: datetime, end: datetime) -> list[Doc]:
    """The newest that have a systolic pressure, oldest first."""
    query = {"patient_id": patient_id, "systolic": {"$ne": None}, **STANDING}
    found = db.observations.find({**query, "ts": {"$gte": start, "$lte": end}}).sort("ts", -1)
    newest: list[Doc] = await found.limit(_MOST_CUFF_READINGS).to_list(None)
    return newest[::-1]
