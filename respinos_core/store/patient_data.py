"""Everything held on one patient, found through each collection's declared `patient_field`."""

from collections.abc import AsyncIterator
from datetime import datetime

from pymongo import IndexModel

from respinos_core import clock
from respinos_core.store.base import Collection, Database, Doc
from respinos_core.store.schema import collections

# An erasure stays listed, by the patient's id alone, until its last sweep.
COLLECTIONS = (Collection("erasures", [IndexModel("sweep_at")]),)
_BATCH = 5_000


def holders() -> dict[str, str]:
    """The patient's field, by the name of each collection that has one."""
    return {each.name: each.patient_field for each in collections() if each.patient_field}


async def documents(db: Database, name: str, patient_id: str) -> AsyncIterator[Doc]:
    found = db[name].find({holders()[name]: patient_id}).batch_size(200)
    try:
        async for doc in found:
            yield doc
    finally:
        await found.close()


async def delete_batch(db: Database, name: str, query: Doc) -> bool:
    """Delete some of the matches, as all at once could outlast the socket; True if more remain."""
    ids = [doc["_id"] for doc in await db[name].find(query, {"_id": 1}).limit(_BATCH).to_list(None)]
    if ids:
        await db[name].delete_many({"_id": {"$in": ids}})
    return len(ids) == _BATCH


async def delete_all(db: Database, patient_id: str) -> None:
    for name, field in holders().items():
        while await delete_batch(db, name, {field: patient_id}):
            pass


async def delete_addresses(db: Database, login: Doc) -> None:
    """Where a patient's own login was written to: mails about the account, and push services."""
    await db.deliveries.delete_many({"email": login["email"]})
    await db.destinations.delete_many({"user_id": login["_id"]})


async def note_erasure(db: Database, patient_id: str, sweep_at: datetime) -> None:
    change = {"$set": {"sweep_at": sweep_at}, "$setOnInsert": {"at": clock.now()}}
    await db.erasures.update_one({"_id": patient_id}, change, upsert=True)


async def erasures_due(db: Database, now: datetime) -> list[Doc]:
    return await db.erasures.find({"sweep_at": {"$lte": now}}).to_list(None)


async def close_erasure(db: Database, patient_id: str) -> None:
    await db.erasures.delete_one({"_id": patient_id})
