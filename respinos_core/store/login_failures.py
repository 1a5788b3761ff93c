"""The `login_failures` collection: counters that every API process shares, and that run out."""

from collections.abc import Iterable
from datetime import datetime

from pymongo import IndexModel

from respinos_core.store.base import Collection, Database, Doc

COLLECTIONS = (
    Collection(
        "login_failures", [IndexModel("until", expireAfterSeconds=0), IndexModel("account")]
    ),
)


async def running(db: Database, keys: Iterable[str], now: datetime) -> dict[str, Doc]:
    """The counters, each with `count` and `until`, whose time has not run out."""
    found = db.login_failures.find({"_id": {"$in": list(keys)}, "until": {"$gt": now}})
    return {counter["_id"]: counter async for counter in found}


async def add(db: Database, key: str, account: str | None, now: datetime, until: datetime) -> None:
    """Count one more; a counter that is new, or has run out, lasts until `until`."""
    is_running = {"$gt": ["$until", now]}
    counter = {
        "count": {"$cond": [is_running, {"$add": ["$count", 1]}, 1]},
        "until": {"$cond": [is_running, "$until", until]},
        "account": {"$literal": account},
    }
    await db.login_failures.update_one({"_id": key}, [{"$set": counter}], upsert=True)


async def clear(db: Database, key: str) -> None:
    await db.login_failures.delete_one({"_id": key})


async def clear_account(db: Database, account: str) -> None:
    await db.login_failures.delete_many({"account": account})
