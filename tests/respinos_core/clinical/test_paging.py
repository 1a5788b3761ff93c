"""Who is paged for what."""

import pytest

from benchmarks.alarms import alerts_and_pages, delays_s, night


def stream(*spells):
    """Readings every 2 s for each (minutes, SpO2) or (minutes, SpO2, pulse)."""
    at = 0
    for minutes, spo2, *pulse in spells:
        for _ in range(round(minutes * 30)):
            yield at, {"spo2": spo2, "hr": pulse[0] if pulse else 70}
            at += 2


def told(*spells):
    alerts, pages = alerts_and_pages(stream(*spells))
    return alerts, [(page.reason, page.value) for page in pages]


DIP = [(0.5, 93), (10, 97)]


def test_recurrences_are_each_recorded_but_page_once():
    assert told(*DIP * 8) == (8, [("opened", 93)])


def test_clearly_deeper_fall_pages():
    assert told((0.5, 89), (10, 97), (0.5, 84), (5, 97)) == (2, [("opened", 89), ("worse", 84)])


def test_turning_critical_pages_however_small_the_step():
    assert told((1, 91), (1, 90)) == (1, [("opened", 91), ("worse", 90)])


def test_another_vital_sign_pages():
    assert told(*DIP, (0.5, 97, 120), (5, 97)) == (2, [("opened", 93), ("opened", 120)])


def test_earlier_artefact_cannot_hide_a_sustained_decline():
    assert told((0.5, 70), (60, 97), (20, 89)) == (2, [("opened", 70), ("sustained", 89)])


def test_grave_fall_after_a_deeper_artefact_pages_within_a_minute():
    _, pages = alerts_and_pages(stream((0.5, 65), (59.5, 97), (3, 78)))
    assert [(page.reason, page.at) for page in pages] == [("opened", 10), ("sustained", 3_660)]


def test_earlier_dip_in_the_same_long_episode_cannot_hide_one_either():
    _, pages = told((30, 93), (0.5, 75), (60, 93), (20, 82))
    assert pages[:2] == [("opened", 93), ("worse", 75)]
    assert pages[2:] == [("sustained", 82)]


def test_steady_breach_pages_once_and_a_slow_slide_pages_again():
    assert told((180, 92)) == (1, [("opened", 92)])
    assert told(*[(30, spo2) for spo2 in range(89, 82, -1)])[1] == [("opened", 89), ("worse", 84)]


def test_second_sustained_spell_pages_after_a_real_recovery():
    assert told((20, 91), (120, 97), (20, 91)) == (2, [("opened", 91), ("sustained", 91)])


def test_the_same_dip_is_news_again_the_next_night():
    assert told(*DIP, (11 * 60, 97), *DIP)[1] == [("opened", 93), ("opened", 93)]


@pytest.mark.parametrize("seed", range(4))
def test_no_sustained_decline_is_missed_among_artefacts(seed):
    delays, _ = delays_s(seed)
    assert None not in delays
    assert max(delays) <= 15 * 60


@pytest.mark.parametrize("name", ["night_1", "night_2", "night_4"])
def test_recorded_night_pages_at_most_three_times(data_dir, name):
    _, pages = alerts_and_pages(night(data_dir / "spo2_nights" / f"{name}.csv"))
    assert 1 <= len(pages) <= 3


def test_recorded_fall_below_70_pages_at_each_step_down(data_dir):
    _, pages = alerts_and_pages(night(data_dir / "spo2_nights" / "night_3.csv"))
    values = [page.value for page in pages]
    assert values == sorted(values, reverse=True)
    assert values[-1] < 75
