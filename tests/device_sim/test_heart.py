"""The simulated heart and the sensors that it drives."""

import numpy as np
import pytest
from scipy import signal

from device_sim.electrodes import Electrodes
from device_sim.finger import FULL_SCALE_COUNTS, Finger
from device_sim.heart import Heart
from device_sim.probe import Probe


def test_heart_beats_at_its_set_rate_also_in_fibrillation():
    for fibrillating in (False, True):
        heart = Heart(90, fibrillating=fibrillating)
        beats = heart.follow()
        heart.beat_until(600)
        assert len(beats) == pytest.approx(900, rel=0.03)


def test_pulse_reaches_the_finger_sooner_at_a_higher_pressure():
    def delay_s(systolic_mmhg):
        heart = Heart(60, systolic_mmhg=systolic_mmhg)
        electrodes, finger = Electrodes(heart, 1000), Finger(heart, 1000, noise_counts=0)
        ir = signal.savgol_filter(finger.sample(1)[0], 41, 2, deriv=1)
        return (ir.argmin() - electrodes.sample(1).argmax()) / 1000

    assert 0.15 < delay_s(170) < delay_s(100) - 0.03 < 0.35


def test_desaturated_blood_pulses_more_in_red_than_in_infrared():
    def ratio(spo2_pct):
        ir, red = Finger(Heart(), spo2_pct=spo2_pct, breathing_pct=0).sample(10)
        return (red.std() / red.mean()) / (ir.std() / ir.mean())

    assert ratio(98) < 0.6
    assert ratio(75) > 1.2


def test_empty_clip_floods_the_photodiode():
    finger = Finger(Heart())
    finger.inserted = False
    assert set(finger.sample(1)[0]) == {FULL_SCALE_COUNTS}


def test_small_blocks_make_the_same_light_as_one_large_one():
    finger = Finger(Heart(), 125, motion_pct=0.5)
    blocks = np.hstack([finger.sample(0.1) for _ in range(120)])
    assert np.abs(blocks - Finger(Heart(), 125, motion_pct=0.5).sample(12)).max() <= 1


def test_probe_covers_63_percent_of_a_step_in_one_time_constant():
    probe = Probe(37, room_c=21, lag_s=20)
    assert probe.ds18b20_raw() == 85 * 16
    probe.advance(20)
    assert probe.ds18b20_raw() / 16 == pytest.approx(21 + 0.632 * 16, abs=0.07)
