"""The patients who are asked for a daily spirometry test, with the time of their last one."""

from respinos_core.store.base import Database, Doc, aggregate


async def with_last_test(db: Database) -> list[Doc]:
    """Each has `last_test`, a list of at most one record."""
    newest: list[Doc] = [
        {"$match": {"kind": "spirometry"}},
        {"$sort": {"started_at": -1}},
        {"$limit": 1},
        {"$project": {"started_at": 1}},
    ]
    join = {"from": "records", "localField": "_id", "foreignField": "patient_id"}
    pipeline: list[Doc] = [
        {"$match": {"daily_spirometry": True, "deleted_at": None}},
        {"$project": {"timezone": 1, "created_at": 1}},
        {"$lookup": {**join, "pipeline": newest, "as": "last_test"}},
    ]
    return [doc async for doc in aggregate(db, "patients", pipeline)]
