"""The `records` collection: one session each, of monitoring, spirometry or an import."""

from datetime import datetime

from pymongo import IndexModel, ReturnDocument

from respinos_core import clock
from respinos_core.protocol.vitals import VITAL_SIGNS
from respinos_core.store import paging, rollups
from respinos_core.store.base import Collection, Database, Doc, aggregate, insert_new
from respinos_core.store.patient_data import delete_batch
from respinos_core.store.readings import FIELDS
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
_FIGURES = {"min": "$min", "mean": "$avg", "max": "$max"}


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


async def summarise(db: Database, record: Doc) -> Doc:
    """The count of a session's readings, and each vital's min, mean and max, or None."""
    figures: Doc = {"_id": None, "readings": {"$sum": 1}}
    for vital in VITAL_SIGNS:
        for name, operator in _FIGURES.items():
            figures[f"{vital}_{name}"] = {operator: f"${FIELDS[vital]}"}
    query = _during(record)
    summary: Doc = {"readings": 0, **dict.fromkeys(VITAL_SIGNS)}
    async for found in aggregate(db, "readings", [{"$match": query}, {"$group": figures}]):
        summary["readings"] = found["readings"]
        for vital in VITAL_SIGNS:
            if found[f"{vital}_min"] is not None:
                summary[vital] = {name: round(found[f"{vital}_{name}"], 2) for name in _FIGURES}
    return summary


async def delete_imported(db: Database, record: Doc) -> None:
    """Remove the readings that an import added, and the past episodes found in them."""
    patient_id, record_id = record["patient_id"], record["_id"]
    added = _during(record) | {"i": record_id}
    hour = {"$dateTrunc": {"date": "$t", "unit": "hour"}}
    found = aggregate(db, "readings", [{"$match": added}, {"$group": {"_id": hour}}])
    async with rollups.changing(db, {(patient_id, group["_id"]) async for group in found}):
        while await delete_batch(db, "readings", added):
            pass
    await db.alerts.delete_many({"patient_id": patient_id, "record_id": record_id})


async def withdraw(db: Database, record: Doc, user_id: str) -> None:
    """Move a record out of every list, trend and report. The patient's export still has it."""
    withdrawn = {**record, "withdrawn_at": clock.now(), "withdrawn_by": user_id}
    await db.withdrawn_records.replace_one({"_id": record["_id"]}, withdrawn, upsert=True)
    await db.records.delete_one({"_id": record["_id"]})


def _during(record: Doc) -> Doc:
    """The patient's readings from the record's first instant to its last."""
    span = equal(**{"$gte": record["started_at"], "$lte": record["ended_at"]})
    return {"p": record["patient_id"], "t": span}
