"""The stored format's version."""

import asyncio
from datetime import timedelta

import pytest

from respinos_core import clock
from respinos_core.store import migrations


@pytest.fixture
def next_release(monkeypatch):
    """A release two formats ahead; gives the list of the steps that have run."""
    ran, first = [], migrations.FORMAT

    def step(name):
        async def run(_db):
            await asyncio.sleep(0)
            ran.append(name)

        return run

    monkeypatch.setattr(migrations, "STEPS", {first: step("a"), first + 1: step("b")})
    monkeypatch.setattr(migrations, "FORMAT", first + 2)
    return ran


def test_every_older_format_has_a_step():
    assert sorted(migrations.STEPS) == list(range(1, migrations.FORMAT))


async def test_newer_format_is_refused_and_left_alone(db):
    await migrations.stamp(db, 999)
    with pytest.raises(migrations.FormatRefused, match="format 999"):
        await migrations.prepare(db)
    assert (await db.format.find_one())["version"] == 999


async def test_processes_that_start_together_run_each_step_once_in_order(db, next_release):
    await asyncio.gather(*(migrations.prepare(db) for _ in range(4)))
    assert next_release == ["a", "b"]
    assert await migrations.stored_format(db) == migrations.FORMAT


async def test_step_of_a_process_that_died_is_taken_over(db, next_release):
    lease = {"owner": "dead", "until": clock.now() - timedelta(seconds=1)}
    await db.format.update_one({}, {"$set": lease})
    await migrations.prepare(db)
    assert next_release == ["a", "b"]


async def test_failed_step_leaves_the_last_whole_format(db, next_release):
    async def fail(_db):
        raise RuntimeError

    migrations.STEPS[migrations.FORMAT - 1] = fail
    with pytest.raises(RuntimeError):
        await migrations.prepare(db)
    assert await migrations.stored_format(db) == migrations.FORMAT - 1
