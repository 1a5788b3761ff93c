"""What devices report apart from readings: apnoea, coughs, probe off, low battery."""

from pymongo import IndexModel

from respinos_core.store import base
from respinos_core.store.base import Database, Doc

COLLECTIONS = (
    base.Collection(
        "events",
        [IndexModel([("patient_id", 1), ("ts", 1), ("_id", 1)])],
        patient_field="patient_id",
        retention_field="ts",
    ),
)


def public(doc: Doc) -> Doc:
    shown = ("device_id", "ts", "kind", "active", "count", "cause")
    return {"id": doc["_id"], **{name: doc.get(name) for name in shown}}


async def insert_once(db: Database, event: Doc) -> Doc | None:
    """Store the event. For a repeat, return what was stored the first time."""
    if await base.insert_new(db, "events", [event]):
        return await db.events.find_one({"_id": event["_id"]})
    return None


async def ending_of(db: Database, event: Doc) -> Doc | None:
    """The event that ends this condition, if it has overtaken it on the way."""
    same = {name: event[name] for name in ("patient_id", "device_id", "kind")}
    query = {**same, "ts": {"$gt": event["ts"]}, "active": False}
    return await db.events.find_one(query, sort=[("ts", 1)])
