"""A short lock between processes, for a rule that spans documents where no transaction exists."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from datetime import timedelta

from respinos_core import clock
from respinos_core.store.base import Collection, Database, Duplicate, new_id

COLLECTIONS = (Collection("locks"),)
# A holder that dies gives way after this.
_HELD_FOR = timedelta(seconds=30)
_RETRY_S = 0.05


@contextlib.asynccontextmanager
async def holding(db: Database, name: str) -> AsyncIterator[None]:
    holder = new_id()
    while True:
        now = clock.now()
        try:
            await db.locks.replace_one(
                {"_id": name, "until": {"$lt": now}},
                {"holder": holder, "until": now + _HELD_FOR},
                upsert=True,
            )
            break
        except Duplicate:
            await asyncio.sleep(_RETRY_S)
    try:
        yield
    finally:
        await db.locks.delete_one({"_id": name, "holder": holder})
