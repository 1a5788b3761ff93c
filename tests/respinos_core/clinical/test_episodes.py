"""The alert rule, on series of (seconds, value)."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from respinos_core.clinical.episodes import Tracker
from respinos_core.clinical.limits import DEFAULT_RULES, breaches, rules_for

SPO2 = DEFAULT_RULES["spo2_low"]


def feed(tracker, series):
    for at, value in series:
        values = {"spo2": value}
        tracker.feed(at, values, breaches(DEFAULT_RULES, values))


def episodes(series, now, cuts=()):
    tracker = Tracker(SPO2, cuts)
    feed(tracker, series)
    tracker.finish(now)
    return [(e.started_at, e.opened_at, e.resolved_at, e.held) for e in tracker.episodes]


def steady(start, end, value):
    return [(at, value) for at in range(start, end, 2)]


@pytest.mark.parametrize(
    ("vital", "normal", "breach", "kind"),
    [
        ("rr", 19, 20, "rr_high"),
        ("hr", 99, 100, "hr_high"),
        ("temperature", 37.9, 38, "temperature_high"),
        ("spo2", 95, 94, "spo2_low"),
        ("hr", 41, 40, "hr_low"),
        ("rr", 9, 8, "rr_low"),
        ("temperature", 35.1, 35, "temperature_low"),
    ],
)
def test_value_at_the_limit_is_a_breach(vital, normal, breach, kind):
    assert breaches(DEFAULT_RULES, {vital: normal}) == {}
    assert list(breaches(DEFAULT_RULES, {vital: breach})) == [kind]


def test_patient_who_lives_at_90_has_their_own_limit():
    rules = rules_for({"spo2_low": {"limit": 87, "delay_s": 30}, "rr_high": {"enabled": False}})
    assert breaches(rules, {"spo2": 90, "rr": 24}) == {}
    assert breaches(rules, {"spo2": 87}) == {"spo2_low": [87, 30]}


def test_lone_spike_opens_no_alert():
    assert episodes([(0, 97), (2, 70), (4, 97)], now=100) == []


def test_normal_reading_at_ten_seconds_is_still_within_them():
    assert episodes([(0, 90), (10, 97)], now=100) == []
    assert episodes([(0, 90), (10.001, 97)], now=100) == [(0, 10, None, 90)]


def test_single_spot_check_opens_an_alert_when_the_delay_is_up():
    assert episodes([(0, 90)], now=9.9) == []
    assert episodes([(0, 90)], now=10.1) == [(0, 10, None, 90)]


def test_sixty_seconds_of_normal_readings_resolve():
    breach = steady(0, 20, 92)
    assert episodes(breach + steady(20, 80, 97), now=999) == [(0, 10, None, 92)]
    assert episodes(breach + steady(20, 82, 97), now=999) == [(0, 10, 80, 92)]


def test_silence_resolves_nothing():
    assert episodes([(0, 90), (20, 97), (5000, 97)], now=9999) == [(0, 10, None, 90)]


def test_three_normal_spot_checks_resolve():
    assert episodes([(0, 90), (100, 97), (200, 97), (300, 97)], now=999) == [(0, 10, 300, 90)]


def test_relapse_during_recovery_is_the_same_episode():
    series = steady(0, 20, 92) + steady(20, 70, 97) + [(70, 93)] + steady(72, 140, 97)
    assert episodes(series, now=999) == [(0, 10, 132, 92)]


def test_spike_does_not_deepen_an_open_episode_but_a_fall_does():
    assert episodes([*steady(0, 30, 93), (30, 60), *steady(32, 60, 93)], now=60)[0][3] == 93
    assert episodes(steady(0, 30, 93) + steady(30, 60, 84), now=60)[0][3] == 84


def test_breach_after_a_person_resolved_is_a_new_episode():
    assert episodes([(0, 90), (500, 91)], now=999, cuts=[0]) == [
        (0, 10, 0, 90),
        (500, 510, None, 91),
    ]


def by_the_letter(series, now):
    """The rule as it is worded, looking ahead freely. Gaps here are never over 30 s."""
    found, position = [], 0
    while position < len(series):
        at, value = series[position]
        position += 1
        normals = [t for t, v in series[position:] if v > 94]
        if value > 94 or (normals and normals[0] <= at + 10) or now <= at + 10:
            continue
        resolved, normal_since = None, None
        while position < len(series) and resolved is None:
            t, v = series[position]
            position += 1
            normal_since = None if v <= 94 else t if normal_since is None else normal_since
            if normal_since is not None and t - normal_since >= 60:
                resolved = t
        found.append((at, at + 10, resolved))
    return found


@st.composite
def streams(draw):
    series, at = [], 0
    runs = st.tuples(
        st.sampled_from([80, 90, 94, 95, 98]),
        st.integers(1, 12),
        st.sampled_from([1, 2, 5, 10, 30]),
    )
    for value, count, step in draw(st.lists(runs, min_size=1, max_size=12)):
        for _ in range(count):
            at += step
            series.append((at, value))
    return series


@settings(derandomize=True, deadline=None, max_examples=300)
@given(streams(), st.integers(0, 20))
def test_episodes_are_those_of_the_rule_as_worded(series, waited):
    now = series[-1][0] + waited
    assert [found[:3] for found in episodes(series, now)] == by_the_letter(series, now)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(streams(), st.integers(0, 100))
def test_a_tracker_restored_from_its_state_goes_on_the_same(series, split):
    now, first = series[-1][0] + 20, Tracker(SPO2)
    feed(first, series[:split])
    second = Tracker(SPO2, state=first.state())
    feed(second, series[split:])
    second.finish(now)
    joined = [e for e in first.episodes if e.resolved_at] + second.episodes
    assert [(e.started_at, e.opened_at, e.resolved_at, e.held) for e in joined] == episodes(
        series, now
    )
