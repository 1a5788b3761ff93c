"""Coughs among the other sounds of a home."""

import numpy as np
import pytest

from benchmarks.accuracy import cough as accuracy
from device_sim.room_sound import SOUNDS, RoomSound
from firmware_ref.signals.cough import CoughDetector

STARTS_S = [1.0, 3.5, 6.0, 8.5]


def heard(sound, fs_hz=10_000, starts_s=STARTS_S, length_s=11.0):
    room = RoomSound(fs_hz, seed=5)
    for start_s in starts_s:
        room.play(sound, start_s)
    return room.sample(round(length_s * fs_hz))


def cough_times(audio, fs_hz=10_000):
    detector = CoughDetector(fs_hz)
    return [cough.t for cough in detector.feed(audio) + detector.flush()]


@pytest.mark.parametrize("fs_hz", [8_000, 10_000, 22_050, 48_000])
def test_each_cough_is_timed_once_at_any_rate(fs_hz):
    assert cough_times(heard("cough", fs_hz), fs_hz) == pytest.approx(STARTS_S, abs=0.03)


def test_fit_of_coughs_is_counted_to_its_end():
    starts_s = [0.5, 1.0, 1.5]
    assert cough_times(heard("cough", starts_s=starts_s, length_s=2.1)) == pytest.approx(
        starts_s, abs=0.03
    )


@pytest.mark.parametrize("sound", [sound for sound in SOUNDS if sound != "cough"])
def test_other_sound_is_no_cough(sound):
    assert cough_times(heard(sound)) == []


@pytest.mark.parametrize(
    "audio",
    [
        np.zeros(0),
        np.full(30_000, 0.5),
        np.full(30_000, np.nan),
        np.random.default_rng(0).normal(0, 0.2, 30_000),
        np.sin(np.arange(30_000) / 3) * (np.arange(30_000) % 10_000 < 3_000),
    ],
    ids=["nothing", "offset", "missing", "noise", "beeps"],
)
def test_signal_without_a_body_behind_it_is_no_cough(audio):
    assert cough_times(audio) == []


def test_output_does_not_depend_on_the_blocks():
    audio, detector = heard("cough", 22_050), CoughDetector(22_050)
    cuts = np.sort(np.r_[0, 1, 2, np.random.default_rng(0).integers(0, len(audio), 300)])
    pieces = [cough.t for block in np.split(audio, cuts) for cough in detector.feed(block)]
    assert pieces == cough_times(audio, 22_050) != []


def test_real_clips_that_set_no_threshold_meet_the_target(data_dir):
    assert accuracy.rows(data_dir)[0].met


@pytest.mark.parametrize("gain", [0.1, 0.03])
def test_quiet_microphone_hears_the_same_coughs(gain):
    assert cough_times(gain * heard("cough")) == pytest.approx(STARTS_S, abs=0.03)
