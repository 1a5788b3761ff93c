"""Each vital's newest value and a patient's last few readings, at a cost that does not grow.

A vital that is sent seldom, or has stopped, lies behind any number of newer readings. So intake
keeps a bookmark for each vital: a time no more than `_SLACK_S` before its newest reading.
"""

from collections.abc import Collection, Iterable, Mapping

from pymongo import UpdateOne

from respinos_core.clinical.summaries import Series
from respinos_core.clock import to_datetime
from respinos_core.protocol.vitals import VITAL_SIGNS
from respinos_core.store import base, series
from respinos_core.store.base import Database, Doc, aggregate
from respinos_core.store.readings import FIELDS, Reading

COLLECTIONS = (base.Collection("bookmarks", patient_field="_id"),)

_SLACK_S = 300
_MOST_REMEMBERED = 100_000
# By patient and vital, the time up to which this process knows that the stored bookmark serves.
_serves_until: dict[str, dict[str, float]] = {}


async def bookmark(db: Database, readings: Iterable[Reading]) -> None:
    """Call with every batch, repeats included. It writes once in five minutes for a patient."""
    moved: dict[str, dict[str, float]] = {}
    for reading in readings:
        serves_until, ts = _serves_until.get(reading.patient_id), reading.ts
        for name in reading.values:
            if serves_until is None or ts > serves_until.get(name, 0):
                marks = moved.setdefault(reading.patient_id, {})
                marks[name] = max(ts, marks.get(name, 0))
    if not moved:
        return
    writes = [
        UpdateOne(
            {"_id": patient_id},
            {"$max": {name: to_datetime(ts) for name, ts in marks.items()}},
            upsert=True,
        )
        for patient_id, marks in moved.items()
    ]
    await db.bookmarks.bulk_write(writes, ordered=False)
    if len(_serves_until) > _MOST_REMEMBERED:
        _serves_until.clear()
    for patient_id, marks in moved.items():
        served = {name: ts + _SLACK_S for name, ts in marks.items()}
        _serves_until.setdefault(patient_id, {}).update(served)


async def values(db: Database, latest: Mapping[str, Doc]) -> dict[str, dict[str, Doc]]:
    """`{patient id: {vital: {value, ts}}}`, given each patient's latest public reading."""
    found: dict[str, dict[str, Doc]] = {patient_id: {} for patient_id in latest}
    for name in VITAL_SIGNS:
        lacking = []
        for patient_id, reading in latest.items():
            if reading[name] is None:
                lacking.append(patient_id)
            else:
                found[patient_id][name] = {"value": reading[name], "ts": reading["ts"]}
        if lacking:
            async for doc in aggregate(db, "bookmarks", _at_bookmarks(lacking, name)):
                reading = doc["reading"]
                found[doc["_id"]][name] = {"value": reading[FIELDS[name]], "ts": reading["t"]}
    return found


def _at_bookmarks(patient_ids: list[str], name: str) -> list[Doc]:
    near = {"$and": [{"$gte": ["$t", "$$first"]}, {"$lte": ["$t", "$$last"]}]}
    return [
        {"$match": {"_id": {"$in": patient_ids}, name: {"$exists": True}}},
        _last_readings(
            "reading",
            1,
            before=[{"$match": {"$expr": near, FIELDS[name]: {"$exists": True}}}],
            let={"first": f"${name}", "last": {"$add": [f"${name}", _SLACK_S * 1000]}},
        ),
        {"$unwind": "$reading"},
    ]


async def last_readings(
    db: Database, patient_ids: Collection[str], count: int
) -> dict[str, Series]:
    """The last `count` readings of each patient who has any."""
    gather = {"$group": {"_id": None, **series.COLUMNS}}
    pipeline: list[Doc] = [
        {"$match": {"_id": {"$in": list(patient_ids)}}},
        {"$project": {"_id": 1}},
        _last_readings("columns", count, after=[gather]),
        {"$unwind": "$columns"},
    ]
    found = aggregate(db, "patients", pipeline)
    return {doc["_id"]: series.joined([doc["columns"]]) async for doc in found}


def _last_readings(
    name: str,
    count: int,
    *,
    before: Iterable[Doc] = (),
    after: Iterable[Doc] = (),
    let: Doc | None = None,
) -> Doc:
    """A stage that walks the index back from each patient's newest reading."""
    steps = [*before, {"$sort": {"t": -1}}, {"$limit": count}, *after]
    join = {"from": "readings", "localField": "_id", "foreignField": "p"}
    return {"$lookup": {**join, "let": let or {}, "pipeline": steps, "as": name}}
