import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy.breathing import recorded_errors
from device_sim.lungs import TidalBreathing
from firmware_ref.signals.breathing import BreathingRate

FS_HZ = 50


def breathing(*stages, variability=0.0):
    """Flow from stages of (seconds, breaths a minute, litres)."""
    lungs = TidalBreathing(FS_HZ, variability=variability)
    return np.concatenate([lungs.flow(seconds * FS_HZ, *how) for seconds, *how in stages])


def rates(samples, signal="flow", since=0, until=np.inf):
    readings = BreathingRate(FS_HZ, signal).feed(samples)
    assert all((row.rr is None) == bool(row.reason) for row in readings)
    return [row.rr for row in readings if since <= row.t <= until]


def test_marked_recordings_meet_the_target(data_dir):
    errors = recorded_errors(data_dir)
    assert np.nanmean(errors) < 0.3
    assert np.isfinite(errors).mean() >= 0.98


@pytest.mark.parametrize("signal", ["flow", "volume"])
@pytest.mark.parametrize("rate", [4, 8, 15, 30, 60])
@pytest.mark.parametrize("scale", [1e-3, -500])
def test_rate_is_found_in_any_unit_and_polarity(signal, rate, scale):
    flow = breathing((90, rate))
    samples = flow if signal == "flow" else -np.cumsum(flow)
    samples = samples + samples.std() * np.random.default_rng(0).normal(0.5, 0.1, len(flow))
    assert rates(scale * samples, signal, since=45) == pytest.approx([rate] * 10, abs=0.3)


def test_readings_come_every_five_seconds_at_an_odd_sampling_rate():
    readings = BreathingRate(62.5, "volume").feed(np.sin(np.arange(1875) / 62.5 * np.pi / 2))
    assert [row.t for row in readings] == [5, 10, 15, 20, 25, 30]
    assert readings[-1].rr == pytest.approx(15, abs=0.1)


def test_new_rate_is_reported_within_the_window():
    flow = breathing((60, 12), (40, 36, 0.3))
    assert rates(flow, since=80) == pytest.approx([36] * 5, abs=0.5)


def test_rapid_shallow_breathing_is_never_read_as_slow():
    found = rates(breathing((60, 12, 1.5), (90, 30, 0.25)), since=75)
    assert all(rate is None or rate == pytest.approx(30, abs=1) for rate in found)
    assert found[-1] is not None


@pytest.mark.parametrize("heartbeat_lps", [0, 0.03])
def test_apnoea_ends_the_rate_until_breathing_returns(heartbeat_lps):
    flow = breathing((60, 15), (120, 0), (30, 15))
    flow += heartbeat_lps * np.sin(2 * np.pi * 0.9 * np.arange(len(flow)) / FS_HZ)
    assert set(rates(flow, since=70, until=180)) == {None}
    assert rates(flow)[-1] == pytest.approx(15, abs=0.3)


def test_clipped_breaths_are_still_counted():
    volume = np.clip(np.sin(np.arange(60 * FS_HZ) / FS_HZ * 2 * np.pi * 0.3), -0.3, 0.3)
    assert rates(volume, "volume", since=20) == pytest.approx([18] * 9, abs=0.2)


def test_gap_that_may_hide_a_breath_is_not_counted_across():
    flow = breathing((90, 15))
    flow[40 * FS_HZ : 47 * FS_HZ] = np.nan
    found = rates(flow, since=45)
    assert found[0] is None
    assert [rate for rate in found if rate] == pytest.approx([15] * sum(map(bool, found)), abs=0.5)
    assert found[-1] is not None


@pytest.mark.parametrize("signal", ["flow", "volume"])
@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(3000),
        np.full(3000, 16.0),
        np.full(3000, np.nan),
        np.linspace(0, 1, 3000),
        np.random.default_rng(0).normal(size=3000),
        np.sign(np.random.default_rng(1).normal(size=3000)),
    ],
)
def test_signal_without_breaths_gives_no_rate(signal, samples):
    assert rates(samples, signal) == [None] * 12


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(st.integers(0, 4000), max_size=30))
def test_blocks_do_not_change_the_readings(cuts):
    flow = breathing((40, 14), (40, 25), variability=0.1)
    flow[1000:1010] = flow[2500:2600] = np.nan
    meter = BreathingRate(FS_HZ)
    readings = [row for block in np.split(flow, sorted(cuts)) for row in meter.feed(block)]
    assert readings == BreathingRate(FS_HZ).feed(flow)


@pytest.mark.parametrize("signal", ["flow", "volume"])
@pytest.mark.parametrize("slope", [0.5, 1.0], ids=["pink", "brown"])
def test_slow_noise_gives_no_rate(signal, slope):
    white = np.random.default_rng(7).normal(size=(5, 90 * FS_HZ))
    spectra = np.fft.rfft(white) / np.arange(1, 45 * FS_HZ + 2) ** slope
    assert {rate for noise in np.fft.irfft(spectra) for rate in rates(noise, signal)} == {None}


def test_irregular_breathing_is_answered():
    found = rates(breathing((150, 15), variability=0.2), since=40)
    assert found == pytest.approx([15] * len(found), abs=5)
