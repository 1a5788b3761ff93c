"""The `records` collection: one session each, of monitoring, spirometry or an import."""

from datetime import datetime

from pymongo import IndexModel, ReturnDocument

from respinos_core import clock
from respinos_core.store import paging
from respinos_core.store.base import Collection, Database, Doc, insert_new
from respinos_core.store.search import equal, within

COLLECTIONS = (
    Collection(
        "records",
        [
            IndexModel([("patient_id", 1), ("started_at", 1), ("_id", 1)]),
            IndexModel([("started_at", 1), ("_id", 1)]),
        ],
        patient_field="patient_id",
        retention_field="ended_at",
    ),
    Collection(
        "withdrawn_records",
        [IndexModel("patient_id")],
        patient_field="patient_id",
        retention_field="ended_at",
    ),
)


async def insert_once(db: Database, record: Doc) -> bool:
    """Whether the record's `_id` was new."""
    return not await insert_new(db, "records", [record])


async def get(db: Database, record_id: str) -> Doc | None:
    return await db.records.find_one({"_id": record_id})


async def page(
    db: Database,
    patient_ids: list[str] | None,
    limit: int,
    cursor: str | None,
    *,
    kind: str | None = None,
    device_id: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    newest_first: bool = True,
) -> tuple[list[Doc], str | None]:
    """By `started_at`. With `patient_ids` None: everyone's."""
    query = equal(kind=kind, device_id=device_id) | within("started_at", since, until)
    if patient_ids is not None:
        query["patient_id"] = {"$in": patient_ids}
    return await paging.page(
        db,
        "records",
        query,
        sort="started_at",
        limit=limit,
        cursor=cursor,
        newest_first=newest_first,
    )


async def update(db: Database, record_id: str, fields: Doc) -> Doc | None:
    record: Doc | None = await db.records.find_one_and_update(
        {"_id": record_id}, {"$set": fields}, return_document=ReturnDocument.AFTER
    )
    return record


async def withdraw(db: Database, record: Doc, user_id: str) -> None:
    """Move a record out of every list, trend and report. The patient's export still has it."""
    withdrawn = {**record, "withdrawn_at": clock.now(), "withdrawn_by": user_id}
    await db.withdrawn_records.replace_one({"_id": record["_id"]}, withdrawn, upsert=True)
    await db.records.delete_one({"_id": record["_id"]})
