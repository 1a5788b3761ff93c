import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_ref.signals.filters import (
    Decimator,
    Filter,
    GapFiller,
    Windows,
    alias_hz,
    highpass,
    lowpass,
    notch,
    peak_offsets,
)


def gain(sections, tone_hz, fs_hz=1000):
    tone = np.sin(2 * np.pi * tone_hz * np.arange(4 * fs_hz) / fs_hz)
    return Filter(sections).feed(tone)[-fs_hz:].std() / tone.std()


def test_filters_pass_half_the_power_at_their_cutoff():
    assert gain(lowpass(1000, 10), 10) == pytest.approx(0.5**0.5, abs=0.01)
    assert gain(highpass(1000, 10), 10) == pytest.approx(0.5**0.5, abs=0.01)


def test_notch_removes_its_tone_and_spares_the_qrs_band():
    assert gain(notch(1000, 50, 3), 50) < 0.001
    assert gain(notch(1000, 50, 3), 20) > 0.99


def test_filter_starts_at_rest_on_a_large_level():
    level = np.full(50, 80_000.0)
    assert Filter(lowpass(100, 5)).feed(level) == pytest.approx(level)
    assert not Filter(highpass(100, 0.5)).feed(level).any()


def test_gap_holds_the_last_value_across_blocks():
    gaps = GapFiller()
    gaps.feed(np.array([1.0, 2.0]))
    filled, missing = gaps.feed(np.array([np.nan, np.inf, 5.0, np.nan]))
    assert filled.tolist() == [2, 2, 5, 5]
    assert missing.tolist() == [True, True, False, True]


def test_window_holds_only_samples_before_its_time():
    windows = Windows(10, length_s=3, step_s=2)
    first, second = windows.feed(np.arange(45.0))
    assert (first.t, first.samples.tolist()) == (2, list(range(20)))
    assert (second.t, second.start, second.samples.tolist()) == (4, 10, list(range(10, 40)))
    assert windows.unfinished().t == 4.5


def test_peak_is_placed_between_samples():
    parabola = -((np.arange(7) - 3.3) ** 2)
    assert peak_offsets(parabola, np.array([3])) == pytest.approx([0.3])


def test_sampling_folds_a_tone():
    assert alias_hz(60, 64) == 4
    assert alias_hz(50, 360) == 50


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 600), max_size=12))
def test_cutting_the_input_changes_nothing(cuts):
    stream = np.random.default_rng(0).normal(size=(2, 600))
    stream[0, 100:130] = np.nan

    def through(blocks):
        gaps, smooth, fewer = GapFiller(), Filter(lowpass(90, 5)), Decimator(3)
        windows = Windows(30, 2, 0.7)
        filtered = (fewer.feed(smooth.feed(gaps.feed(block)[0])) for block in blocks)
        return [(w.t, w.samples.tolist()) for block in filtered for w in windows.feed(block)]

    assert through(np.split(stream, sorted(cuts), axis=1)) == through([stream])
