import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_ref.signals.apnoea import ApnoeaWatch, held_at_rail

OUT = "finger out"


def changes(*seconds):
    """Each argument is one second: a beat with that SpO2, None for silence, or OUT."""
    watch = ApnoeaWatch()
    return [
        (change.t, change.kind, change.active, change.cause)
        for t, said in enumerate(seconds)
        for change in (
            watch.feed(t, finger_off=True)
            if said == OUT
            else watch.feed(t, spo2=said, pulse=bool(said))
        )
    ]


def test_fall_of_five_points_in_five_seconds_alarms_until_it_recovers():
    assert changes(97, 96, 95, 94, 93, 92, *[92] * 60, 94, 95) == [
        (5, "apnoea", True, "desaturation"),
        (67, "apnoea", False, "desaturation"),
    ]


@pytest.mark.parametrize(
    "seconds", [(97, 93, 93, 93), (97, 96, 95, 94, 93, 93, 92), (104, 98), (97, 0, 97), (90, 97)]
)
def test_smaller_or_slower_fall_and_markers_are_quiet(seconds):
    assert changes(*seconds) == []


def test_lower_but_normal_saturation_ends_the_alarm_in_time():
    assert [active for _, _, active, _ in changes(100, *[95] * 45)] == [True, False]


def test_five_seconds_without_a_pulse_alarm_until_three_beats_return():
    assert changes(97, *[None] * 6, 97, *[None] * 6, 97, 97, 97) == [
        (5, "apnoea", True, "no_pulse"),
        (16, "apnoea", False, "no_pulse"),
    ]


def test_monitor_that_never_sees_a_pulse_alarms():
    assert changes(*[None] * 6) == [(5, "apnoea", True, "no_pulse")]


def test_finger_taken_out_is_no_apnoea():
    assert changes(97, *[OUT] * 20, None, 91, 91) == [
        (1, "probe_off", True, None),
        (21, "probe_off", False, None),
    ]


def test_finger_that_slips_out_does_not_end_an_alarm():
    assert changes(97, 90, *[OUT] * 20) == [
        (1, "apnoea", True, "desaturation"),
        (2, "probe_off", True, None),
    ]


def test_pulse_that_stops_during_a_desaturation_speaks_again():
    assert changes(97, 90, *[None] * 5)[-1] == (6, "apnoea", True, "no_pulse")


def test_only_the_upper_rail_shows_a_finger_out():
    assert held_at_rail([1023, 1020])
    assert not any(held_at_rail(samples) for samples in ([0, 0], [1023, 400], []))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.none() | st.integers(85, 100), max_size=40))
def test_every_fall_and_every_silence_finds_the_alarm_on(seconds):
    watch = ApnoeaWatch()
    for t, spo2 in enumerate(seconds):
        watch.feed(t, spo2=spo2, pulse=spo2 is not None)
        fell = spo2 and any(
            earlier and earlier - spo2 >= 5 for earlier in seconds[max(t - 5, 0) : t]
        )
        silent = t >= 5 and not any(seconds[t - 4 : t + 1])
        assert watch.alarming or not (fell or silent)
