"""The `devices` collection. A deleted device stays, so its late readings find their patient."""

import secrets
from collections.abc import Iterable

from pymongo import IndexModel, ReturnDocument

from respinos_core import clock
from respinos_core.store import paging, registry
from respinos_core.store.base import Collection, Database, Doc, new_short_id
from respinos_core.store.search import containing, equal

COLLECTIONS = (
    Collection(
        "devices",
        [
            IndexModel("patient_id"),
            IndexModel("assignments.patient_id"),
            IndexModel([("created_at", 1), ("_id", 1)]),
        ],
    ),
)


def new_nonce() -> str:
    return secrets.token_hex(16)


async def create(
    db: Database,
    name: str,
    patient_id: str | None,
    kind: str = "respinos",
    calibration: Doc | None = None,
) -> Doc:
    now, device_id = clock.now(), new_short_id()
    device = {
        "_id": device_id,
        "name": name,
        "kind": kind,
        "patient_id": patient_id,
        "assignments": [{"patient_id": patient_id, "since": now}],
        "secret_nonce": new_nonce(),
        "calibration": calibration,
        "deleted_at": None,
        "created_at": now,
    }
    await db.devices.insert_one(device)
    await registry.changed(db, device_id)
    return device


async def get(db: Database, device_id: str) -> Doc | None:
    """Unless it is deleted."""
    return await db.devices.find_one({"_id": device_id, "deleted_at": None})


async def get_many(db: Database, ids: Iterable[str]) -> list[Doc]:
    """Deleted ones included."""
    return await db.devices.find({"_id": {"$in": list(ids)}}).to_list(None)


async def of_patients(db: Database, patient_ids: Iterable[str]) -> list[Doc]:
    """The devices that these patients have now."""
    query = {"patient_id": {"$in": list(patient_ids)}, "deleted_at": None}
    return await db.devices.find(query).to_list(None)


async def ever_with(db: Database, patient_id: str) -> list[Doc]:
    return await db.devices.find({"assignments.patient_id": patient_id}).to_list(None)


async def page(
    db: Database,
    patient_ids: list[str] | None,
    limit: int,
    cursor: str | None,
    *,
    kind: str | None = None,
    search: str | None = None,
) -> tuple[list[Doc], str | None]:
    """Oldest first. With `patient_ids` None: every device, those without a patient too."""
    query = {"deleted_at": None} | equal(kind=kind) | containing(search, "name")
    if patient_ids is not None:
        query["patient_id"] = {"$in": patient_ids}
    return await paging.page(db, "devices", query, sort="created_at", limit=limit, cursor=cursor)


async def update(db: Database, device_id: str, fields: Doc) -> Doc | None:
    """Set the fields and tell the workers. A `patient_id` among them begins a new assignment."""
    change: Doc = {"$set": fields}
    if "patient_id" in fields:
        assignment = {"patient_id": fields["patient_id"], "since": clock.now()}
        change["$push"] = {"assignments": assignment}
    device: Doc | None = await db.devices.find_one_and_update(
        {"_id": device_id, "deleted_at": None}, change, return_document=ReturnDocument.AFTER
    )
    await registry.changed(db, device_id)
    return device


async def forget_patient(db: Database, patient_id: str) -> None:
    """Blank a patient's assignments, so that what was measured during them belongs to nobody."""
    for device in await ever_with(db, patient_id):
        await db.devices.update_one(
            {"_id": device["_id"]},
            {"$set": {"assignments.$[theirs].patient_id": None}},
            array_filters=[{"theirs.patient_id": patient_id}],
        )
        await db.devices.update_one(
            {"_id": device["_id"], "patient_id": patient_id}, {"$set": {"patient_id": None}}
        )
        await registry.changed(db, device["_id"])
