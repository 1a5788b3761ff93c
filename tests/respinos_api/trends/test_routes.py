import json
import time
from datetime import datetime

import numpy as np
import pytest

from respinos_api.trends.schemas import Trend
from tests.support.history import add_readings


def unix(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture
def living_in(add_patient, backend, admin):
    """`await living_in(zone, rows)` gives `get(route, **query)` for such a patient."""

    async def make(zone, rows):
        patient = await add_patient(timezone=zone)
        await add_readings(backend, patient["id"], rows)

        async def get(route, **query):
            return (await admin.get(f"/patients/{patient['id']}/{route}", params=query)).json()

        get.patient_id = patient["id"]
        return get

    return make


async def test_a_bucket_has_min_mean_and_max_and_a_gap_stays_a_gap(living_in):
    start = unix("2025-03-01T10:00Z")
    rows = [(start, {"hr": 60}), (start + 59, {"hr": 71}), (start + 120, {"spo2": 97})]
    get = await living_in("UTC", rows)
    trend = await get("trends", since="2025-03-01T10:00Z", until="2025-03-01T10:03Z")
    assert trend["bucket"] == "1m"
    assert Trend.model_validate(trend).model_dump(mode="json") == trend
    figures = {"min": 60, "mean": 65.5, "max": 71, "count": 2}
    assert [point["hr"] for point in trend["items"]] == [figures, None, None]
    assert [bool(point["spo2"]) for point in trend["items"]] == [False, False, True]


@pytest.mark.parametrize(
    ("zone", "first", "minutes"),
    [
        ("Europe/London", "2025-10-25T00:00+01:00", [1440, 1500]),
        ("Asia/Kathmandu", "2025-10-25T00:00+05:45", [1440, 1440]),
    ],
)
async def test_a_day_is_the_patients_day_before_and_after_backfill(
    living_in, backend, zone, first, minutes
):
    start = unix(first)
    get = await living_in(zone, [(start + 60 * n, {"hr": 70}) for n in range(-60, 3000)])
    days = (await get("trends", since=first, until="2025-10-28T00:00Z", bucket="1d"))["items"]
    assert unix(days[0]["ts"]) == start
    assert [day["hr"]["count"] for day in days[:2]] == minutes
    await add_readings(backend, get.patient_id, [(start + 86_400, {"hr": 150})])
    [day] = (await get("trends", date="2025-10-26", bucket="1d"))["items"]
    assert (day["hr"]["count"], day["hr"]["max"]) == (minutes[1] + 1, 150)


async def test_the_default_is_the_last_day_and_everything_can_be_asked_for(living_in):
    get = await living_in("UTC", [(time.time() - ago_s, {"hr": 70}) for ago_s in (0, 40 * 86_400)])
    for query, count in (
        ({}, 1),
        ({"since": "0001-01-01T00:00Z", "until": "9999-01-01T00:00Z"}, 2),
    ):
        points = (await get("trends", **query))["items"]
        assert sum(point["hr"]["count"] for point in points if point["hr"]) == count


@pytest.mark.parametrize("route", ["trends", "time-in-range", "coughs", "blood-pressure"])
async def test_empty_and_extreme_periods_have_an_answer(living_in, route):
    get = await living_in("Pacific/Kiritimati", [])
    times = ("0001-01-01T00:00Z", "2025-01-01T00:00Z", "9999-01-01T00:00Z")
    queries = [dict.fromkeys(keys, at) for at in times for keys in (["since"], ["until"])]
    for query in [*queries, *({"since": at, "until": at} for at in times)]:
        assert "items" in (answer := await get(route, **query)) or "hr" in answer, (query, answer)


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ({"since": "2025-01-01T00:00Z", "until": "2025-02-01T00:00Z", "bucket": "1m"}, "bucket"),
        ({"bucket": "fortnight"}, "bucket"),
        ({"date": "9999-12-31"}, "date"),
        ({"date": "2025-01-01", "since": "2025-01-01T00:00Z"}, "date"),
    ],
)
async def test_a_bad_query_names_its_field(living_in, query, field):
    get = await living_in("UTC", [])
    assert (await get("trends", **query))["errors"][0]["field"] == field


async def test_time_in_range_weighs_time_and_follows_the_patients_limits(living_in, admin):
    start = unix("2025-03-01T10:00Z")
    low = [(start + 2 * n, {"spo2": 94}) for n in range(300)]
    well = [(start + 7200 + 30 * n, {"spo2": 97}) for n in range(60)]
    get = await living_in("UTC", low + well)
    found = await get("time-in-range", date="2025-03-01")
    shares = {"measured_s": 2400, "below_pct": 25, "in_range_pct": 75, "above_pct": 0}
    assert (found["spo2"], found["hr"]) == ({"low": 94, "high": None, **shares}, None)
    await admin.patch(f"/patients/{get.patient_id}/limits", json={"spo2_low": {"limit": 88}})
    assert (await get("time-in-range", date="2025-03-01"))["spo2"]["in_range_pct"] == 100


async def test_a_night_with_no_readings_has_no_figures(living_in):
    night = await (await living_in("Asia/Kolkata", []))("nights/2025-03-01")
    assert (night["since"], night["until"]) == ("2025-03-01T14:30:00Z", "2025-03-02T04:30:00Z")
    assert (night["odi3"], night["t90"], bool(night["reason"])) == (None, None, True)


async def test_a_recorded_night_agrees_with_a_like_method(living_in, data_dir):
    expected = json.loads((data_dir / "spo2_nights/expected.json").read_text())
    known = expected.get("night_3") or expected["night_3.csv"]
    trace = np.genfromtxt(data_dir / "spo2_nights/night_3.csv", delimiter=",", skip_header=1)
    start = unix("2025-03-01T21:30+05:30")
    rows = [(start + t, {"spo2": spo2}) for t, spo2 in trace.tolist() if not np.isnan(spo2)]
    night = await (await living_in("Asia/Kolkata", rows))("nights/2025-03-01")
    like = known["other_methods"]["mean_120s"]
    assert [night["odi3"], night["odi4"]] == pytest.approx([like["odi3"], like["odi4"]], abs=0.15)
    assert night["t90"] == pytest.approx(known["t90_pct"], abs=0.02)


async def test_part_of_an_hour_counts_only_its_own_readings(living_in):
    start = unix("2025-03-01T10:00Z")
    get = await living_in("UTC", [(start + 60 * n, {"hr": 60 + n}) for n in range(60)])
    await get("trends", date="2025-03-01")
    trend = await get("trends", since="2025-03-01T10:31Z", until="2025-03-01T10:34Z", bucket="15m")
    assert trend["items"][0]["hr"] == {"min": 91, "mean": 92, "max": 93, "count": 3}
