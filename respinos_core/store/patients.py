"""The `patients` collection. One with `deleted_at` is archived: kept, but in nobody's scope."""

from collections.abc import Iterable
from dataclasses import dataclass

from pymongo import IndexModel, ReturnDocument

from respinos_core import clock
from respinos_core.store import paging, registry
from respinos_core.store.base import Collection, Database, Doc, new_short_id
from respinos_core.store.search import containing, equal

COLLECTIONS = (
    Collection(
        "patients",
        [
            IndexModel([("name", 1), ("_id", 1)]),
            IndexModel("clinician_ids"),
            IndexModel("user_id"),
            IndexModel(
                [("user_id", -1)],
                name="one_patient_a_login",
                unique=True,
                partialFilterExpression={"user_id": {"$type": "string"}},
            ),
        ],
    ),
)


@dataclass(frozen=True)
class Scope:
    """A set of patients, as `access.patient_scope` decides it. The default holds nobody."""

    everyone: bool = False
    clinician_id: str | None = None
    user_id: str | None = None


def _inside(scope: Scope, archived: bool = False) -> Doc:
    query = equal(clinician_ids=scope.clinician_id, user_id=scope.user_id)
    if not scope.everyone and (archived or not query):
        return {"_id": {"$in": []}}
    return query | {"deleted_at": {"$ne": None} if archived else None}


async def create(db: Database, fields: Doc) -> Doc:
    """Raises `Duplicate` when `user_id` is already another patient's login."""
    patient = {
        "_id": new_short_id(),
        "clinician_ids": [],
        "user_id": None,
        "timezone": "UTC",
        "simulated": False,
        "ethnicity": None,
        "spo2_scale": 1,
        "on_oxygen": False,
        "daily_spirometry": False,
        "limits": {},
        "deleted_at": None,
        "created_at": clock.now(),
        **fields,
    }
    await db.patients.insert_one(patient)
    await registry.changed(db, patient["_id"])
    return patient


async def get(db: Database, patient_id: str) -> Doc | None:
    """Whoever asks, and archived or not."""
    return await db.patients.find_one({"_id": patient_id})


async def get_many(db: Database, ids: Iterable[str]) -> list[Doc]:
    """Whoever asks, and archived or not."""
    return await db.patients.find({"_id": {"$in": list(ids)}}).to_list(None)


async def get_within(
    db: Database, scope: Scope, patient_id: str, *, archived: bool = False
) -> Doc | None:
    return await db.patients.find_one({"$and": [{"_id": patient_id}, _inside(scope, archived)]})


async def ids(db: Database, scope: Scope) -> list[str]:
    return [doc["_id"] for doc in await db.patients.find(_inside(scope), {"_id": 1}).to_list(None)]


async def of_logins(db: Database, user_ids: list[str]) -> dict[str, str]:
    """The patient id for each of these users that is a patient's login."""
    found = db.patients.find({"user_id": {"$in": user_ids}, "deleted_at": None}, {"user_id": 1})
    return {patient["user_id"]: patient["_id"] async for patient in found}


async def all_within(db: Database, scope: Scope, search: str | None = None) -> list[Doc]:
    return await db.patients.find(_inside(scope) | containing(search, "name")).to_list(None)


async def page(
    db: Database,
    scope: Scope,
    limit: int,
    cursor: str | None,
    *,
    search: str | None = None,
    clinician_id: str | None = None,
    user_id: str | None = None,
    archived: bool = False,
    among: Iterable[str] | None = None,
) -> tuple[list[Doc], str | None]:
    """By name."""
    filters = equal(clinician_ids=clinician_id, user_id=user_id) | containing(search, "name")
    if among is not None:
        filters["_id"] = {"$in": list(among)}
    query = {"$and": [_inside(scope, archived), filters]}
    return await paging.page(db, "patients", query, sort="name", limit=limit, cursor=cursor)


async def update(db: Database, patient_id: str, fields: Doc) -> Doc | None:
    """Set the fields, tell the workers, and return the patient as it now is."""
    return await _change(db, patient_id, {"$set": fields})


async def release_user(db: Database, user_id: str) -> list[str]:
    """Take a user off every care team and patient login; return the patients concerned."""
    released = []
    for field, change in (
        ("clinician_ids", {"$pull": {"clinician_ids": user_id}}),
        ("user_id", {"$set": {"user_id": None}}),
    ):
        for patient_id in await db.patients.distinct("_id", {field: user_id}):
            await _change(db, patient_id, change)
            released.append(patient_id)
    return released


async def delete(db: Database, patient_id: str) -> None:
    await db.patients.delete_one({"_id": patient_id})
    await registry.changed(db, patient_id)


async def _change(db: Database, patient_id: str, change: Doc) -> Doc | None:
    patient: Doc | None = await db.patients.find_one_and_update(
        {"_id": patient_id}, change, return_document=ReturnDocument.AFTER
    )
    await registry.changed(db, patient_id)
    return patient
