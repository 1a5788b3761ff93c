"""Paging through readings."""

import pytest

from respinos_core.store import readings

PATIENT, DEVICE = "0123456789abcdef", "fedcba9876543210"


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("limit", [1, 2, 3, 50])
async def test_pages_lose_and_double_nothing_among_equal_times(db, limit, newest_first):
    seconds = [0, 1, 1, 1, 1, 1, 1, 1, 2, 3, 3]
    batch = [
        readings.Reading(
            readings.counted_key(DEVICE, "s", n), PATIENT, 1.78e9 + at, {"hr": 60 + n}, {}
        )
        for n, at in enumerate(seconds)
    ]
    await readings.insert(db, [readings.document(reading) for reading in batch])
    found, cursor = await readings.page(db, PATIENT, None, None, limit, None, newest_first)
    while cursor:
        more, cursor = await readings.page(db, PATIENT, None, None, limit, cursor, newest_first)
        found += more
    assert [reading["hr"] for reading in found] == sorted(range(60, 71), reverse=newest_first)
    assert {reading["device_id"] for reading in found} == {DEVICE}
