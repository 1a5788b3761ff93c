import random
from datetime import timedelta

import pytest

from respinos_core import clock
from respinos_core.clinical import summaries
from respinos_core.store import patients, readings, rollups, series
from tests.support.history import readings_of

PATIENT = "0123456789abcdef"
HOUR = 1_735_689_600
THE_HOUR = {(PATIENT, clock.to_datetime(HOUR))}


async def insert(db, rows, patient_id=PATIENT):
    await readings.insert(db, [readings.document(each) for each in readings_of(patient_id, rows)])


async def pulse(db, start=HOUR, end=HOUR + 3600, now=None):
    hours = await rollups.read(db, PATIENT, (start, end), "slots", now or clock.now())
    return summaries.trend(hours, [series.hour_of(start), end])[0]["hr"]


@pytest.fixture
async def steady(db):
    await insert(db, [(HOUR + 60 * n, {"hr": 70}) for n in range(60)])


async def test_a_settled_hour_is_read_from_its_summary(db, steady):
    await pulse(db)
    await db.readings.delete_many({})
    assert await pulse(db) == {"min": 70, "mean": 70, "max": 70, "count": 60}


async def test_an_hour_that_has_only_just_ended_is_not_summarised(db, steady):
    await pulse(db, now=clock.to_datetime(HOUR + 3600 + 119))
    assert await db.rollups.count_documents({}) == 0


async def test_a_late_reading_shows_at_once(db, steady):
    await pulse(db)
    async with rollups.changing(db, THE_HOUR):
        await insert(db, [(HOUR + 5, {"hr": 131})])
    assert await pulse(db) == {"min": 70, "mean": 71, "max": 131, "count": 61}
    assert await db.rollups.count_documents({"slots": {"$exists": True}}) == 1


@pytest.mark.parametrize("marked_before", [False, True])
async def test_a_summary_that_a_write_overtakes_is_not_kept(db, steady, monkeypatch, marked_before):
    hours = series.hours

    async def overtaken(*arguments):
        async for hour in hours(*arguments):
            async with rollups.changing(db, THE_HOUR):
                await insert(db, [(HOUR + 5, {"hr": 131})])
            yield hour

    if marked_before:
        await rollups.invalidate(db, THE_HOUR)
    with monkeypatch.context() as patched:
        patched.setattr(series, "hours", overtaken)
        await pulse(db)
    assert (await pulse(db))["max"] == 131


async def test_a_writer_that_dies_leaves_no_stale_summary(db, steady):
    async def die_after_writing():
        async with rollups.changing(db, THE_HOUR):
            await pulse(db)
            await insert(db, [(HOUR + 5, {"hr": 131})])
            raise ConnectionError

    with pytest.raises(ConnectionError):
        await die_after_writing()
    assert (await pulse(db))["max"] == 131
    await rollups.refresh(db, clock.now() + timedelta(minutes=6))
    await db.readings.delete_many({})
    assert (await pulse(db))["max"] == 131


async def test_a_few_readings_leave_neither_summary_nor_marker(db):
    async with rollups.changing(db, THE_HOUR):
        await insert(db, [(HOUR + 5, {"hr": 80})])
    await rollups.refresh(db, clock.now())
    assert await db.rollups.count_documents({}) == 0
    assert (await pulse(db))["count"] == 1


async def test_any_period_equals_the_readings_however_they_are_fetched(db, monkeypatch):
    monkeypatch.setattr(series, "_READINGS_A_QUERY", 100)
    monkeypatch.setattr(series, "_SPANS_A_QUERY", 2)
    dice = random.Random(1)
    rows = [
        (HOUR + 3600 * hour + dice.randrange(3600), {"hr": dice.randrange(400, 1500) / 10})
        for hour, count in enumerate([5, 250, 0, 40, 100, 29, 0, 0, 60, 1, 99, 30])
        for _ in range(count)
    ]
    await insert(db, rows)
    for _ in range(25):
        start = HOUR + dice.randrange(-3600, 6 * 3600)
        end = start + dice.randrange(4 * 3600, 9 * 3600)
        inside = [values["hr"] for ts, values in rows if start <= ts < end]
        mean = pytest.approx(sum(inside) / len(inside), abs=0.00051)
        raw = {"min": min(inside), "mean": mean, "max": max(inside), "count": len(inside)}
        assert await pulse(db, start, end) == raw


async def test_refresh_does_bounded_work_and_reaches_everyone_in_turn(db, monkeypatch):
    monkeypatch.setattr(rollups, "_REFRESH_PATIENTS", 2)
    for _ in range(5):
        patient = await patients.create(db, {"name": "Simulated"})
        await insert(db, [(HOUR + 60 * n, {"hr": 70}) for n in range(60)], patient["_id"])
    summarised = []
    for _ in range(4):
        await rollups.refresh(db, clock.to_datetime(HOUR + 2 * 3600))
        summarised.append(await db.rollups.count_documents({}))
    assert summarised == [2, 4, 5, 5]


async def test_unrounded_values_keep_a_summary_small_and_time_in_range_exact(db):
    await insert(db, [(HOUR + 2 * n, {"hr": 91 + n / 100}) for n in range(1800)])
    for _ in range(2):
        hours = await rollups.read(db, PATIENT, (HOUR, HOUR + 3600), "dwell", clock.now())
        assert summaries.time_split_s(hours, "hr", 40, 100) == (0, 1800, 1800)
    assert "dwell" not in await db.rollups.find_one()
