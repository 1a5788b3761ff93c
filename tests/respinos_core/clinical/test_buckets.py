from datetime import UTC, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respinos_core.clinical.buckets import BUCKET_S, edges_s, fitting_bucket
from respinos_core.clinical.calendar import age_y

ZONES = [
    "Europe/London",
    "Asia/Kathmandu",
    "Australia/Lord_Howe",
    "America/Santiago",
    "Pacific/Apia",
]


def unix(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("zone", "noon", "hours"),
    [
        ("Europe/London", "2025-03-30T12:00Z", 23),
        ("Europe/London", "2025-10-26T12:00Z", 25),
        ("Australia/Lord_Howe", "2025-10-05T02:00Z", 23.5),
        ("America/Santiago", "2025-09-07T16:00Z", 23),
    ],
)
def test_a_day_is_as_long_as_the_patients_clock_makes_it(zone, noon, hours):
    start, end = edges_s(unix(noon), unix(noon) + 1, "1d", ZoneInfo(zone))
    assert end - start == hours * 3600


@pytest.mark.parametrize(
    ("bucket", "start"),
    [
        ("1h", "2025-01-15T10:00+05:45"),
        ("6h", "2025-01-15T06:00+05:45"),
        ("1w", "2025-01-13T00:00+05:45"),
        ("1mo", "2025-01-01T00:00+05:45"),
    ],
)
def test_buckets_begin_on_the_patients_clock(bucket, start):
    at = unix("2025-01-15T10:20+05:45")
    assert edges_s(at, at + 1, bucket, ZoneInfo("Asia/Kathmandu"))[0] == unix(start)


@settings(derandomize=True, deadline=None)
@given(
    st.sampled_from(ZONES),
    st.sampled_from(list(BUCKET_S)),
    st.sampled_from(["2011-12-29", "2025-04-05", "2025-09-06", "2025-10-04", "2025-10-25"]),
    st.integers(0, 200_000),
    st.integers(1, 200_000),
)
def test_edges_just_cover_the_period_around_any_clock_change(zone, bucket, day, later, length):
    since = unix(f"{day}T00:00Z") + later
    edges = edges_s(since, since + length, bucket, ZoneInfo(zone))
    assert edges[0] <= since < edges[1]
    assert edges[-2] < since + length <= edges[-1]
    assert all(a < b and a % min(BUCKET_S[bucket], 300) == 0 for a, b in pairwise(edges))


def test_the_bucket_grows_with_the_period():
    hours = (1, 25, 30 * 24, 365 * 24)
    assert [fitting_bucket(each * 3600) for each in hours] == ["1m", "5m", "3h", "1w"]


def test_a_birthday_comes_in_the_patients_own_zone():
    at = datetime(2024, 2, 28, 12, tzinfo=UTC)
    ages = [
        age_y({"birth_date": "2008-02-29", "timezone": zone}, at)
        for zone in ("UTC", "Pacific/Auckland")
    ]
    assert 15.99 < ages[0] < ages[1] == 16
