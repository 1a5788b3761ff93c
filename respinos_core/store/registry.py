"""Tells workers which devices and patients changed, so that they can keep the rest in memory."""

from respinos_core.store.base import Collection, Database

COLLECTIONS = (Collection("registry"),)
_REMEMBERED = 500


async def changed(db: Database, device_or_patient_id: str) -> None:
    """Call after every write to a device or a patient, before answering the caller."""
    await db.registry.update_one(
        {"_id": "changes"},
        {
            "$inc": {"version": 1},
            "$push": {"recent": {"$each": [device_or_patient_id], "$slice": -_REMEMBERED}},
        },
        upsert=True,
    )


async def changes_since(db: Database, version: int) -> tuple[int, list[str] | None]:
    """The present version and the ids changed since `version`; None when too many to list."""
    doc = await db.registry.find_one({"_id": "changes", "version": {"$ne": version}})
    if doc is None:
        return version, []
    missed = doc["version"] - version
    return doc["version"], doc["recent"][-missed:] if 0 < missed <= len(doc["recent"]) else None
