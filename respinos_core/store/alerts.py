"""Alerts: one document an episode, with what people did about it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime, timedelta

from pymongo import IndexModel, ReturnDocument, UpdateOne

from respinos_core.store import base, paging
from respinos_core.store.base import Database, Doc

COLLECTIONS = (
    base.Collection(
        "alerts",
        [
            IndexModel([("patient_id", 1), ("resolved_at", 1)]),
            IndexModel([("patient_id", 1), ("opened_at", -1), ("_id", -1)]),
            IndexModel([("state", 1), ("opened_at", -1), ("_id", -1)]),
            IndexModel([("opened_at", -1), ("_id", -1)]),
            IndexModel("due_at"),
            IndexModel("untold", partialFilterExpression={"untold": True}),
        ],
        patient_field="patient_id",
        retention_field="resolved_at",
    ),
)

_NEW: Doc = {
    "device_id": None,
    "state": "open",
    "resolved_at": None,
    "value": None,
    "limit": None,
    "past": False,
    "paged": False,
    "withdrawn": False,
    "assignee_id": None,
    "snoozed_until": None,
    "escalation": 0,
    "acknowledged_by": None,
    "acknowledged_at": None,
    "resolved_by": None,
    "note": None,
    "history": (),
}
_SHOWN = ("patient_id", "kind", "severity", "started_at", "opened_at", "detail", *_NEW)
_STANDING = {"withdrawn": False}
_MAX_HISTORY = 200


def new(alert_id: str, patient_id: str, kind: str, **fields: object) -> Doc:
    """`voice` counts the times an alert has had something to tell; `untold` marks the last."""
    return {"_id": alert_id, "patient_id": patient_id, "kind": kind, "voice": 0, **_NEW, **fields}


def public(doc: Doc) -> Doc:
    return {"id": doc["_id"], **{name: doc[name] for name in _SHOWN}}


def shows(changes: Doc) -> bool:
    """Whether people would see this change, or are to be told of it."""
    return any(name in changes for name in (*_SHOWN, "untold", "voice"))


async def get(db: Database, alert_id: str) -> Doc | None:
    return await db.alerts.find_one({"_id": alert_id})


async def get_many(db: Database, alert_ids: Collection[str]) -> list[Doc]:
    return await db.alerts.find({"_id": {"$in": list(alert_ids)}}).to_list(None)


async def unresolved(db: Database, patient_ids: Collection[str]) -> list[Doc]:
    query = {"patient_id": {"$in": list(patient_ids)}, "resolved_at": None}
    return await db.alerts.find(query).to_list(None)


def _reaching(patient_id: str, since: datetime) -> list[Doc]:
    return [{"patient_id": patient_id, "resolved_at": end} for end in (None, {"$gte": since})]


async def between(db: Database, patient_id: str, since: datetime, until: datetime) -> list[Doc]:
    """The episodes that overlap the span, oldest first."""
    query = {"$or": _reaching(patient_id, since), "started_at": {"$lte": until}, **_STANDING}
    return await db.alerts.find(query).sort("started_at", 1).to_list(None)


async def reaching(
    db: Database, since_by_patient: Mapping[str, datetime], told_within: timedelta
) -> list[Doc]:
    """Each patient's alerts that had not ended by that patient's time, withdrawn ones too, and
    those that were told of and ended up to `told_within` before it."""
    spans: list[Doc] = []
    for patient_id, since in since_by_patient.items():
        earlier = {"patient_id": patient_id, "resolved_at": {"$gte": since - told_within}}
        spans += [*_reaching(patient_id, since), {**earlier, "covered.0": {"$exists": True}}]
    return await db.alerts.find({"$or": spans}, {"history": 0}).to_list(None)


async def page(
    db: Database,
    patient_ids: Collection[str] | None,
    *,
    states: Sequence[str] | None,
    kind: str | None,
    since: datetime | None,
    until: datetime | None,
    withdrawn: bool,
    limit: int,
    cursor: str | None,
) -> tuple[list[Doc], str | None]:
    """Newest first. `since` and `until` keep the episodes that overlap them."""
    query: Doc = {"withdrawn": withdrawn}
    if patient_ids is not None:
        query["patient_id"] = {"$in": list(patient_ids)}
    if states:
        query["state"] = {"$in": list(states)}
    if kind:
        query["kind"] = kind
    if since:
        query["resolved_at"] = {"$not": {"$lt": since}}
    if until:
        query["started_at"] = {"$lte": until}
    return await paging.page(
        db, "alerts", query, sort="opened_at", limit=limit, cursor=cursor, newest_first=True
    )


async def insert(db: Database, docs: Sequence[Doc]) -> set[int]:
    """Store the new ones; return the positions of those that were there."""
    return await base.insert_new(db, "alerts", docs)


def _change(fields: Doc, entry: Doc | None) -> Doc:
    change = {"$set": fields, "$inc": {"revision": 1}}
    if entry is None:
        return change
    return {**change, "$push": {"history": {"$each": [entry], "$slice": -_MAX_HISTORY}}}


async def revise(db: Database, changes: Iterable[tuple[Doc, Doc, Doc | None]]) -> bool:
    """Apply (alert as read, fields, history entry). False if any is left out, because a person,
    a timer or another worker has changed that alert since it was read."""
    writes = [
        UpdateOne({"_id": alert["_id"], "revision": alert.get("revision")}, _change(new, entry))
        for alert, new, entry in changes
    ]
    if not writes:
        return True
    return (await db.alerts.bulk_write(writes, ordered=False)).matched_count == len(writes)


async def change_if(
    db: Database, alert_id: str, expected: Doc, fields: Doc, entry: Doc | None = None
) -> Doc | None:
    """Change an alert whose fields still equal `expected`; return it, or None if they do not."""
    changed: Doc | None = await db.alerts.find_one_and_update(
        {"_id": alert_id, **expected}, _change(fields, entry), return_document=ReturnDocument.AFTER
    )
    return changed


async def untold(db: Database, most: int) -> list[Doc]:
    return await db.alerts.find({"untold": True}).limit(most).to_list(None)


async def mark_told(db: Database, docs: Sequence[Doc]) -> None:
    told = _change({"untold": False}, None)
    await db.alerts.bulk_write(
        [UpdateOne({"_id": doc["_id"], "voice": doc["voice"]}, told) for doc in docs], ordered=False
    )


async def due(db: Database, now: datetime, most: int) -> list[Doc]:
    """Alerts whose time to escalate, or to wake from a snooze, has come.

    One that is still untold waits, or what it has to tell now would be overwritten.
    """
    query = {"due_at": {"$lte": now}, "untold": {"$ne": True}}
    return await db.alerts.find(query).limit(most).to_list(None)
