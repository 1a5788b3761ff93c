"""What every collection module shares: the connection, ids, declarations and errors."""

import hashlib
import secrets
from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from motor.motor_asyncio import AsyncIOMotorClient, AsyncIOMotorDatabase
from pymongo import IndexModel
from pymongo.errors import BulkWriteError, DuplicateKeyError, PyMongoError

Doc: TypeAlias = dict[str, Any]
Database: TypeAlias = AsyncIOMotorDatabase[Doc]

# The database is away, or cannot write now: a retry can help. Catch `Duplicate` first.
StoreUnavailable = PyMongoError
Duplicate = DuplicateKeyError

_DUPLICATE_KEY = 11000
_SELECTION_TIMEOUT_MS = 3_000
_SOCKET_TIMEOUT_MS = 20_000


@dataclass(frozen=True)
class Collection:
    """A collection's indexes, and the fields by which export, erasure and retention find it."""

    name: str
    indexes: Sequence[IndexModel] = ()
    patient_field: str | None = None
    retention_field: str | None = None
    """The time after which the retention setting may remove a document."""
    options: Mapping[str, Any] = field(default_factory=dict)


def connect(url: str) -> Database:
    """Open the database. Every write waits for the journal, on a majority of a replica set."""
    client: AsyncIOMotorClient[Doc] = AsyncIOMotorClient(
        url,
        tz_aware=True,
        w="majority",
        journal=True,
        serverSelectionTimeoutMS=_SELECTION_TIMEOUT_MS,
        connectTimeoutMS=_SELECTION_TIMEOUT_MS,
        socketTimeoutMS=_SOCKET_TIMEOUT_MS,
    )
    return client.get_default_database("respinos")


def close(db: Database) -> None:
    db.client.close()


async def ping(db: Database) -> None:
    await db.command("ping")


async def aggregate(db: Database, name: str, pipeline: list[Doc]) -> AsyncIterator[Doc]:
    """The one call that PyMongo's async client spells differently, so it stands here alone."""
    async for doc in db[name].aggregate(pipeline):
        yield doc


async def insert_new(db: Database, name: str, docs: Sequence[Doc]) -> set[int]:
    """Insert the documents whose `_id` is new; return the positions of the repeats."""
    if not docs:
        return set()
    try:
        await db[name].insert_many(docs, ordered=False)
    except BulkWriteError as error:
        faults = error.details["writeErrors"]
        if error.details.get("writeConcernErrors") or any(
            fault["code"] != _DUPLICATE_KEY for fault in faults
        ):
            raise
        return {fault["index"] for fault in faults}
    return set()


def new_id() -> str:
    return secrets.token_hex(12)


def new_short_id() -> str:
    """For patients and devices, whose ids every reading carries."""
    return secrets.token_hex(8)


def derived_id(*parts: object) -> str:
    """The same id for the same parts, which makes a repeated write harmless."""
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()
