import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy import pulse_simulated
from benchmarks.accuracy.ecg import beat_counts
from device_sim.electrodes import Electrodes
from device_sim.finger import Finger
from device_sim.heart import Heart
from firmware_ref.signals import transit
from firmware_ref.signals.ecg import BeatDetector, heart_rate
from firmware_ref.signals.ppg import PulseOximeter
from firmware_ref.signals.transit import TransitTimer


def detect(ecg_mv, fs_hz, mains_hz=None):
    detector = BeatDetector(fs_hz, mains_hz)
    return [beat.t for beat in detector.feed(ecg_mv) + detector.flush()]


def assert_finds_every_beat(heart, fs_hz, gain=1, **electrodes):
    beats = heart.follow()
    ecg_mv = gain * Electrodes(heart, fs_hz, **electrodes).sample(20)
    found = detect(ecg_mv, fs_hz, electrodes.get("mains_hz"))
    expected = [beat.t for beat in beats if beat.t < 19.9]
    assert [t for t in found if t < 19.9] == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize("fs_hz", [125, 360, 1000])
@pytest.mark.parametrize("hr", [30, 75, 220])
@pytest.mark.parametrize("gain", [1, -0.2])
def test_every_beat_is_placed_on_its_r_peak_in_either_polarity(fs_hz, hr, gain):
    assert_finds_every_beat(Heart(hr), fs_hz, gain)


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_as_tall_as_the_r_wave_is_removed(mains_hz):
    assert_finds_every_beat(Heart(), 1000, mains_hz=mains_hz, hum_mv=1)


def test_tall_t_wave_is_not_a_beat():
    assert_finds_every_beat(Heart(60), 250, t_wave_mv=1.1)


def test_fibrillation_loses_no_beat():
    assert_finds_every_beat(Heart(130, fibrillating=True), 250)


def test_small_beats_between_large_ones_are_kept():
    heart = Heart(60, variability=0)
    ecg_mv = Electrodes(heart, 250, wander_mv=0).sample(20)
    ecg_mv *= np.where(np.arange(len(ecg_mv)) // 250 % 2, 0.35, 1)
    assert len(detect(ecg_mv, 250)) == 20


@pytest.mark.parametrize("kind", pulse_simulated.NOISES)
def test_noise_holds_no_beats(kind):
    assert not [
        t for seed in range(100, 106) for t in detect(pulse_simulated.noise(kind, seed), 100)
    ]


@pytest.mark.parametrize(
    "ecg_mv",
    [
        np.zeros(5000),
        np.full(5000, np.nan),
        np.arange(5000.0),
        (np.arange(5000) > 2000) * 5.0,
        np.sin(2 * np.pi * 60 * np.arange(5000) / 250),
        np.round(np.random.default_rng(0).normal(0, 0.2, 5000)),
    ],
    ids=["flat", "missing", "drift", "step", "hum", "last bit flickers"],
)
def test_dead_lead_holds_no_beats(ecg_mv):
    assert detect(ecg_mv, 250) == []


def test_arrest_ends_the_beats_and_the_rate_until_the_heart_restarts():
    heart = Heart(60, variability=0)
    electrodes = Electrodes(heart, 250)
    blocks = []
    for heart.hr_bpm in (60, 0, 60):
        blocks.append(electrodes.sample(20))
    times = detect(np.concatenate(blocks), 250)
    assert not [t for t in times if 20.5 < t < 40]
    assert len(times) == 40
    assert heart_rate(times, 20) == pytest.approx(60, abs=0.2)
    assert heart_rate(times, 25) is None


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.lists(st.integers(0, 7700), max_size=20))
def test_cutting_the_input_changes_no_beat(cuts):
    ecg_mv = Electrodes(Heart(), 500).sample(15.4)
    ecg_mv[3000:3300] = np.nan
    detector = BeatDetector(500)
    beats = [beat for block in np.split(ecg_mv, sorted(cuts)) for beat in detector.feed(block)]
    assert [beat.t for beat in beats + detector.flush()] == detect(ecg_mv, 500)


def test_recorded_beats_agree_with_the_cardiologists(data_dir):
    found, false, missed = beat_counts(data_dir / "ecg")
    assert 2 * found / (2 * found + false + missed) >= 0.985


def arrival(chest, hand, block_s=30, ppg_hz=100):
    electrodes, finger = Electrodes(chest, 500), Finger(hand, ppg_hz)
    detector, oximeter, timer = BeatDetector(500), PulseOximeter(ppg_hz), TransitTimer()
    readings = []
    for _ in range(round(30 / block_s)):
        beats = detector.feed(electrodes.sample(block_s))
        readings += timer.feed(beats, oximeter.feed(*finger.sample(block_s)))
    return readings


@pytest.mark.parametrize(("systolic_mmhg", "ppg_hz"), [(90, 25), (120, 100), (180, 1000)])
def test_arrival_time_is_that_of_the_simulated_artery(systolic_mmhg, ppg_hz):
    heart = Heart(systolic_mmhg=systolic_mmhg)
    beats = heart.follow()
    last = arrival(heart, heart, ppg_hz=ppg_hz)[-1]
    assert last.ptt_ms == pytest.approx(1000 * beats[0].transit_s, abs=8)


def test_arrival_time_does_not_depend_on_the_block_size():
    one, other = Heart(), Heart()
    assert arrival(one, one, block_s=0.25) == arrival(other, other)


def test_pulse_of_another_heart_has_no_arrival_time():
    readings = arrival(Heart(60), Heart(83))
    assert {r.ptt_ms for r in readings} == {None}
    assert readings[-1].reason == transit.UNSTEADY


@pytest.mark.parametrize("hz", [0.5, 1.0, 2.0])
def test_square_wave_gives_no_beats(hz):
    detector = BeatDetector(360)
    square = np.sign(np.sin(2 * np.pi * hz * np.arange(15 * 360) / 360 + 0.1))
    assert detector.feed(square) + detector.flush() == []
