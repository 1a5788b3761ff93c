"""Breathing rate from inertial sensors."""

from dataclasses import astuple

import numpy as np
import pytest

from benchmarks.accuracy import motion as accuracy
from device_sim.chest import POSTURES, ChestMotion
from firmware_ref.signals.motion import MotionBreathing


def worn(rate=15, seconds=60, posture="sitting"):
    return astuple(ChestMotion(32, 3, posture).sample(32 * seconds, rate, posture=posture))


def last_rate(*sensors):
    return MotionBreathing(32).feed(*sensors)[-1].rr


@pytest.mark.parametrize("posture", POSTURES)
@pytest.mark.parametrize("rate", [6, 15, 40])
def test_rate_is_found_in_any_posture_with_one_sensor_or_two(posture, rate):
    sensors = worn(rate, posture=posture)
    assert last_rate(*sensors) == pytest.approx(rate, abs=1)
    assert last_rate(*sensors[:2]) == pytest.approx(rate, abs=1)


def test_accelerometer_alone_is_enough():
    assert last_rate(worn()[0]) == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize("lost", [(0, 1), (2, 3), (1, 3)])
def test_rate_outlives_a_sensor_that_falls_silent(lost):
    sensors = worn()
    for index in lost:
        sensors[index][32 * 50 :] = np.nan
    assert last_rate(*sensors) == pytest.approx(15, abs=0.5)


def test_gyroscope_read_as_unsigned_gives_the_same_rate():
    accel, gyro, *_ = worn()
    gyro -= gyro.mean(axis=0)
    wrapped = np.where(gyro < 0, gyro + 65_536 / 14.375, gyro)
    assert last_rate(accel, wrapped) == last_rate(accel, gyro) == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize("activity", [{"walking": True}, {"posture": "supine"}])
def test_moving_gives_no_value_until_the_wearer_rests(activity):
    chest, patch = ChestMotion(32, 3), MotionBreathing(32)
    patch.feed(*astuple(chest.sample(32 * 40, 15)))
    moving = patch.feed(*astuple(chest.sample(32 * 10, 15, **activity)))
    resting = patch.feed(
        *astuple(chest.sample(32 * 30, 15, posture=activity.get("posture", "sitting")))
    )
    assert {(found.rr, found.reason) for found in moving} == {
        (None, "the wearer is moving too much")
    }
    assert resting[-1].rr == pytest.approx(15, abs=0.7)


def test_apnoea_ends_the_rate_within_twenty_seconds():
    chest, patch = ChestMotion(32, 3, "supine"), MotionBreathing(32)
    assert patch.feed(*astuple(chest.sample(32 * 40, 15, posture="supine")))[-1].rr
    held = patch.feed(*astuple(chest.sample(32 * 120, 0, posture="supine")))
    assert {found.rr for found in held[3:]} == {None}


@pytest.mark.parametrize(
    ("gravity_g", "noise_g"), [(1, 0), (0, 0), (1, 0.01), (1, 0.5), (np.nan, 0)]
)
def test_flat_or_noisy_signal_gives_no_value_and_a_reason(gravity_g, noise_g):
    random = np.random.default_rng(0)
    accel = random.normal((0, 0, gravity_g), noise_g, (32 * 200, 3))
    readings = MotionBreathing(32).feed(accel, random.normal(0, 30 * noise_g, accel.shape))
    assert len(readings) == 40
    assert all(found.rr is None and found.reason for found in readings)


def test_output_does_not_depend_on_the_blocks():
    sensors, patch = worn(), MotionBreathing(32)
    cuts = np.sort(np.random.default_rng(0).integers(0, 32 * 60, 80))
    blocks = zip(*(np.split(sensor, cuts) for sensor in sensors), strict=True)
    pieces = [found for block in blocks for found in patch.feed(*block)]
    assert pieces == MotionBreathing(32).feed(*sensors)


def test_real_recordings_meet_the_target(data_dir):
    assert accuracy.recorded_rows(data_dir)[0].met


@pytest.mark.parametrize("seed", range(4))
def test_pink_noise_on_every_axis_gives_no_rate(seed):
    white = np.random.default_rng(seed).normal(size=(6, 90 * 32))
    pink = np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.arange(1, 45 * 32 + 2))).T
    pink /= pink.std()
    readings = MotionBreathing(32).feed(0.01 * pink[:, :3] + [0, 0, 1], pink[:, 3:])
    assert {reading.rr for reading in readings} == {None}
