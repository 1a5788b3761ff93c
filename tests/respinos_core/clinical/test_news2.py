from datetime import UTC, datetime, timedelta

import pytest

from respinos_core.clinical.news2 import points, score

NOW = datetime(2025, 3, 1, tzinfo=UTC)
WELL = {
    "rr": 16,
    "spo2": 97,
    "systolic": 120,
    "hr": 70,
    "consciousness": "alert",
    "temperature": 37,
}
# Both ends of every cell of the Royal College of Physicians' chart 1.
CHART = {
    "rr": {8: 3, 9: 1, 11: 1, 12: 0, 20: 0, 21: 2, 24: 2, 25: 3},
    "spo2": {91: 3, 92: 2, 93: 2, 94: 1, 95: 1, 96: 0},
    "systolic": {90: 3, 91: 2, 100: 2, 101: 1, 110: 1, 111: 0, 219: 0, 220: 3},
    "hr": {40: 3, 41: 1, 50: 1, 51: 0, 90: 0, 91: 1, 110: 1, 111: 2, 130: 2, 131: 3},
    "temperature": {35.0: 3, 35.1: 1, 36.0: 1, 36.1: 0, 38.0: 0, 38.1: 1, 39.0: 1, 39.1: 2},
    "consciousness": {"alert": 0, "confusion": 3, "voice": 3, "pain": 3, "unresponsive": 3},
}


def scored(values, age_y=60, on_oxygen=False, **minutes_old):
    newest = {k: (v, NOW - timedelta(minutes=minutes_old.get(k, 0))) for k, v in values.items()}
    return score(newest, NOW, age_y=age_y, scale=1, on_oxygen=on_oxygen)


@pytest.mark.parametrize("name", CHART)
def test_points_are_those_of_the_chart(name):
    assert {value: points(name, value) for value in CHART[name]} == CHART[name]


def test_scale_2_scores_high_saturation_only_on_oxygen():
    values = (83, 84, 85, 86, 87, 88, 92, 93, 94, 95, 96, 97)
    on_air, on_oxygen = (
        [points("spo2", value, scale=2, on_oxygen=given) for value in values]
        for given in (False, True)
    )
    assert on_air == [3, 2, 2, 1, 1, 0, 0, 0, 0, 0, 0, 0]
    assert on_oxygen == [3, 2, 2, 1, 1, 0, 0, 1, 1, 2, 2, 3]


@pytest.mark.parametrize(
    ("name", "value", "worth"),
    [
        ("rr", 20.4, 0),
        ("rr", 20.5, 2),
        ("rr", 8.4, 3),
        ("spo2", 91.4, 3),
        ("spo2", 95.5, 0),
        ("hr", 130.5, 3),
        ("temperature", 38.04, 0),
        ("temperature", 38.05, 1),
        ("temperature", 35.04, 3),
    ],
)
def test_a_value_between_two_cells_is_rounded_as_it_would_be_charted(name, value, worth):
    assert points(name, value) == worth


@pytest.mark.parametrize(
    ("change", "on_oxygen", "total", "risk"),
    [
        ({}, False, 0, "low"),
        ({"rr": 22}, True, 4, "low"),
        ({"hr": 40}, False, 3, "low_medium"),
        ({"hr": 40}, True, 5, "medium"),
        ({"hr": 40, "consciousness": "voice"}, False, 6, "medium"),
        ({"hr": 40, "rr": 22}, True, 7, "high"),
    ],
)
def test_the_total_and_any_single_three_set_the_risk(change, on_oxygen, total, risk):
    found = scored(WELL | change, on_oxygen=on_oxygen)
    assert (found.total, found.risk, found.partial) == (total, risk, False)


def test_a_missing_or_stale_parameter_makes_the_score_partial():
    found = scored({"spo2": 90, "hr": 140}, hr=61)
    assert (found.total, found.partial, found.stale) == (3, True, ["hr"])
    assert set(found.missing) == {"rr", "systolic", "consciousness", "temperature"}


def test_nothing_measured_is_no_score_rather_than_zero():
    assert scored({}, on_oxygen=True).total is None


def test_a_child_gets_no_score():
    assert (scored(WELL, age_y=15.99).total, scored(WELL, age_y=16).total) == (None, 0)
