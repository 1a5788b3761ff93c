"""The archive keeps every document, and a damaged one is never taken for whole."""

import gzip
import io
import os
import tarfile
from datetime import UTC, datetime

import pytest

from respinos_cli.backup.archive import Archive, BadArchive, write_archive
from respinos_core.store import dump, migrations

KEY = "k" * 64


def unseen(_done, _total):
    pass


@pytest.fixture
async def source(mongod, monkeypatch):
    """A database of its own with no indexes, as restoring drops them."""
    from respinos_core.store.base import close, connect

    monkeypatch.setattr(dump, "_BLOCK_BYTES", 1_000)
    db = connect(mongod.url("archive"))
    at = datetime(2026, 3, 1, 8, 0, 0, 125_000, UTC)
    readings = [{"_id": os.urandom(12), "t": at, "h": 60 + n, "c": 36.6} for n in range(100)]
    await db.readings.insert_many(readings)
    await db.patients.insert_one({"_id": "p1", "name": "Zoë 李", "limits": {"a.b": None}})
    yield db
    await db.client.drop_database("archive")
    close(db)


async def archived(db):
    out = io.BytesIO()
    await write_archive(db, KEY, out, unseen)
    return out.getvalue()


async def content(db):
    return [await db[name].find().sort("_id").to_list(None) for name in ("readings", "patients")]


async def test_documents_come_back_unchanged(source):
    before, archive = await content(source), Archive(io.BytesIO(await archived(source)))
    await source.patients.insert_one({"_id": "later"})
    assert await archive.load(source, unseen) == 101
    assert await content(source) == before
    assert archive.header.secret_key == KEY


def without_a_block(data):
    out = io.BytesIO()
    with tarfile.open(fileobj=io.BytesIO(data)) as old, tarfile.open(None, "w:gz", out) as new:
        for member in old.getmembers()[:2] + old.getmembers()[3:]:
            new.addfile(member, old.extractfile(member))
    return out.getvalue()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: data[:-4],
        lambda data: data[:-8] + bytes([data[-8] ^ 1]) + data[-7:],
        without_a_block,
    ],
    ids=["half", "last bytes", "checksum", "missing block"],
)
async def test_damaged_archive_leaves_a_database_that_no_role_will_open(source, damage):
    # Large enough that the header is read before the damage is.
    await source.waveforms.insert_one({"_id": 1, "samples": os.urandom(300_000)})
    archive = Archive(io.BytesIO(damage(await archived(source))))
    with pytest.raises(BadArchive):
        await archive.load(source, unseen)
    with pytest.raises(migrations.FormatRefused, match="did not finish"):
        await migrations.prepare(source)


@pytest.mark.parametrize("data", [b"", b"ts,spo2\n", gzip.compress(b"ts,spo2\n" * 999)])
def test_other_kinds_of_file_are_refused(data):
    with pytest.raises(BadArchive):
        Archive(io.BytesIO(data))


async def test_archive_of_a_newer_release_is_refused(source, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(migrations, "FORMAT", 999)
        data = await archived(source)
    with pytest.raises(migrations.FormatRefused, match="format 999"):
        Archive(io.BytesIO(data))
