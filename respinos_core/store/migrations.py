"""The stored format's version, and the steps from older ones."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping
from datetime import timedelta

from respinos_core import clock
from respinos_core.store.base import Collection, Database, Duplicate, new_id
from respinos_core.store.schema import create_collections

COLLECTIONS = (Collection("format"),)

FORMAT = 1

STEPS: Mapping[int, Callable[[Database], Awaitable[None]]] = {}
"""`STEPS[n]` turns format n into n + 1. After a crash it runs again, so it must be repeatable."""

_STAMP = {"_id": "format"}
_LEASE = timedelta(seconds=30)
_POLL_S = 0.2


class FormatRefused(Exception):
    """This release must not touch the data; the text tells the operator what to do."""


def refuse_newer(version: int) -> None:
    if version > FORMAT:
        raise FormatRefused(
            f"The data is in format {version}, and this release of Respinos reads up to format "
            f"{FORMAT}. Install the release that wrote it, or a newer one."
        )


async def stored_format(db: Database) -> int:
    """The data's version. Refuses a newer one, and a restore that did not finish."""
    stamp = await db.format.find_one(_STAMP) or {"version": FORMAT}
    if stamp.get("restoring"):
        raise FormatRefused(
            "A restore into this database did not finish. Run `respinos restore` again."
        )
    refuse_newer(stamp["version"])
    return int(stamp["version"])


async def stamp(db: Database, version: int, *, restoring: bool = False) -> None:
    await db.format.replace_one(_STAMP, {"version": version, "restoring": restoring}, upsert=True)


async def is_restoring(db: Database) -> bool:
    return await db.format.find_one({**_STAMP, "restoring": True}) is not None


async def prepare(db: Database) -> None:
    """Make the database ready for use. Of several processes, one migrates and the rest wait."""
    with contextlib.suppress(Duplicate):
        await db.format.update_one(_STAMP, {"$setOnInsert": {"version": FORMAT}}, upsert=True)
    owner = new_id()
    while (version := await stored_format(db)) < FORMAT:
        if await _hold_lease(db, version, owner):
            await _migrate(db, version, owner)
        else:
            await asyncio.sleep(_POLL_S)
    await create_collections(db)


async def _hold_lease(db: Database, version: int, owner: str) -> bool:
    now = clock.now()
    free = [{"owner": None}, {"owner": owner}, {"until": {"$lt": now}}]
    result = await db.format.update_one(
        {**_STAMP, "version": version, "$or": free},
        {"$set": {"owner": owner, "until": now + _LEASE}},
    )
    return result.matched_count == 1


async def _migrate(db: Database, version: int, owner: str) -> None:
    step = asyncio.ensure_future(STEPS[version](db))
    mine = {**_STAMP, "owner": owner}
    try:
        while not (await asyncio.wait([step], timeout=_LEASE.total_seconds() / 3))[0]:
            if not await _hold_lease(db, version, owner):
                return
        step.result()
        await db.format.update_one(mine, {"$set": {"version": version + 1}})
    finally:
        step.cancel()
        await db.format.update_one(mine, {"$unset": {"owner": "", "until": ""}})
