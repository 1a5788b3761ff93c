"""Removes what is older than the retention setting, a share of the patients at a time."""

import time
from datetime import datetime, timedelta

from respinos_core.store.base import Collection, Database
from respinos_core.store.patient_data import delete_batch
from respinos_core.store.schema import collections

COLLECTIONS = (Collection("retention"),)
_PLACE = {"_id": "place"}
_PATIENTS_A_CALL = 500
_BUDGET_S = 10.0
_LONGEST_DAYS = 36_500


async def expire(db: Database, days: int, now: datetime) -> None:
    """Do a bounded part of the work; called again and again, it goes round all patients."""
    # On the hour, so that an hour's readings and their summary go together.
    cutoff = now - timedelta(days=min(days, _LONGEST_DAYS))
    cutoff = cutoff.replace(minute=0, second=0, microsecond=0)
    deadline = time.monotonic() + _BUDGET_S
    after = (await db.retention.find_one(_PLACE) or {}).get("after", "")
    ahead = db.patients.find({"_id": {"$gt": after}}, {"_id": 1}).sort("_id")
    # Naming the patients lets each query use its collection's index, which they lead.
    ids = [patient["_id"] for patient in await ahead.limit(_PATIENTS_A_CALL).to_list(None)]
    # Summaries go last: one that went first could be made again from the readings.
    for each in sorted(collections(), key=lambda each: each.name != "readings"):
        if each.patient_field and each.retention_field:
            query = {each.patient_field: {"$in": ids}, each.retention_field: {"$lt": cutoff}}
            while await delete_batch(db, each.name, query):
                if time.monotonic() > deadline:
                    return
    following = ids[-1] if len(ids) == _PATIENTS_A_CALL else ""
    await db.retention.replace_one(_PLACE, {"after": following}, upsert=True)
