"""Every stored document as raw BSON, out of a running database and into an empty one."""

from collections.abc import AsyncIterator

import bson
from bson.codec_options import CodecOptions
from bson.errors import BSONError
from bson.raw_bson import RawBSONDocument

from respinos_core.store.base import Database
from respinos_core.store.schema import collections

_RAW = CodecOptions(document_class=RawBSONDocument)
_BLOCK_BYTES = 2 * 2**20

# Leases end with their workers, and summaries copied at another moment than their readings could
# disagree with them. Both are made again.
_NOT_COPIED = frozenset({"partitions", "workers", "rollups", "rollup_sweep"})

# Alerts are read before the readings, and the readings before the patients and users that they
# name. So a copy made during writes looks like a crash between two steps, never like a hole.
_LAST = ("readings", "devices", "patients", "users")


async def _present(db: Database) -> set[str]:
    found = await db.list_collection_names()
    return {name for name in found if not name.startswith("system.")} - {"format"}


async def names(db: Database) -> list[str]:
    """The collections to copy, in order."""
    ours = await _present(db) - _NOT_COPIED
    return sorted(ours - set(_LAST)) + [name for name in _LAST if name in ours]


async def estimate(db: Database) -> int:
    return sum([await db[name].estimated_document_count() for name in await names(db)])


async def blocks(db: Database, name: str) -> AsyncIterator[tuple[int, bytes]]:
    """A collection in blocks of about 2 MiB, each with its count of documents."""
    count, block = 0, bytearray()
    # In `_id` order, where a document that changes meanwhile can neither repeat nor go missing.
    async for doc in db.get_collection(name, _RAW).find(sort=[("_id", 1)], batch_size=5_000):
        count += 1
        block += doc.raw
        if len(block) >= _BLOCK_BYTES:
            yield count, bytes(block)
            count, block = 0, bytearray()
    if count:
        yield count, bytes(block)


async def is_unused(db: Database) -> bool:
    """True also for an installation that has started, and so has its first admin."""
    return (
        await db.users.count_documents({}, limit=2) < 2
        and await db.patients.find_one() is None
        and await db.devices.find_one() is None
    )


async def clear(db: Database) -> None:
    """Leave the collections empty and with no indexes, which an older format may not satisfy."""
    for name in await _present(db):
        await db.drop_collection(name)
    for collection in collections():
        if collection.options:
            await db.create_collection(collection.name, **collection.options)


async def insert_block(db: Database, name: str, block: bytes) -> int:
    try:
        docs = bson.decode_all(block, _RAW)
    except BSONError as error:
        raise ValueError(f"a block of '{name}' is not BSON") from error
    await db.get_collection(name, _RAW).insert_many(docs, ordered=False)
    return len(docs)
