import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy import pulse_simulated
from benchmarks.accuracy.pulse_windows import rate_errors, recordings
from device_sim.finger import Finger
from device_sim.heart import Heart
from firmware_ref.signals import ppg, saturation
from firmware_ref.signals.ppg import PulseOximeter
from firmware_ref.signals.spo2_curve import Spo2Curve, fit_curve


def read(finger, duration_s=20):
    return PulseOximeter(finger.fs_hz).feed(*finger.sample(duration_s))


def running(**finger):
    """A finger and an oximeter that has been reading it for 20 s."""
    finger, oximeter = Finger(Heart(72), **finger), PulseOximeter(100)
    assert oximeter.feed(*finger.sample(20))[-1].spo2
    return finger, oximeter


@pytest.mark.parametrize("fs_hz", [25, 64, 125, 1000])
@pytest.mark.parametrize("hr", [30, 72, 130, 240])
def test_rate_is_right_from_30_to_240_at_any_sampling_rate(fs_hz, hr):
    readings = read(Finger(Heart(hr, variability=0), fs_hz))
    assert [r.t for r in readings] == list(range(2, 21, 2))
    assert [r.hr for r in readings[4:]] == pytest.approx([hr] * 6, abs=1)


@pytest.mark.parametrize("hr", [30, 45, 70, 120])
def test_deep_dicrotic_notch_does_not_double_the_rate(hr):
    assert read(Finger(Heart(hr), dicrotic=0.5))[-1].hr == pytest.approx(hr, abs=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_lone_trace_of_either_polarity_gives_a_rate_and_no_spo2(sign):
    ir, _ = Finger(Heart(85)).sample(20)
    last = PulseOximeter(100).feed(sign * (ir - ir.mean()) / 1e4)[-1]
    assert (last.hr, last.spo2, last.reason) == (pytest.approx(85, abs=1), None, None)


def test_ratio_of_one_reads_85_on_the_textbook_line():
    pulse = np.exp(-0.02 * (np.arange(2000) / 80 % 1 - 1) ** 2)
    assert PulseOximeter(100).feed(90_000 * pulse, 40_000 * pulse)[-1].spo2 == pytest.approx(85)


def test_calibrated_spo2_is_within_half_a_point_despite_breathing():
    errors = pulse_simulated.table_errors(pulse_simulated.calibrated_curve(), "Table VII")
    assert np.abs(errors).mean(axis=1).max() < 0.5


def test_perfusion_index_is_the_pulse_as_a_share_of_the_light():
    assert read(Finger(Heart(), perfusion_pct=4))[-1].perfusion_pct == pytest.approx(4, rel=0.12)


def test_desaturation_shows_within_eight_seconds():
    finger, oximeter = running()
    finger.spo2_pct = 85
    assert oximeter.feed(*finger.sample(8))[-1].spo2 == pytest.approx(85, abs=1)


def test_sudden_tachycardia_shows_within_ten_seconds():
    finger, oximeter = running()
    finger.heart.hr_bpm = 160
    assert oximeter.feed(*finger.sample(10))[-1].hr == pytest.approx(160, abs=5)


@pytest.mark.parametrize("hr", [55, 100, 150])
def test_patient_in_atrial_fibrillation_does_not_vanish(hr):
    rates = [r.hr for r in read(Finger(Heart(hr, fibrillating=True)), 90)[5:]]
    assert None not in rates
    assert np.mean(rates) == pytest.approx(hr, rel=0.06)


@pytest.mark.parametrize("kind", pulse_simulated.NOISES)
def test_noise_gives_a_reason_and_no_value(kind):
    for seed in range(100, 108):
        trace = 100 * pulse_simulated.noise(kind, seed, 20)
        readings = PulseOximeter(100).feed(trace)
        readings += PulseOximeter(100).feed(8e4 + trace, 6e4 + trace / 2)
        assert all(r.hr is None and r.spo2 is None and r.reason for r in readings)


@pytest.mark.parametrize("fs_hz", [25, 32, 64, 125])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_folded_into_the_pulse_band_is_no_pulse(fs_hz, mains_hz):
    hum = np.sin(2 * np.pi * mains_hz * np.arange(20 * fs_hz) / fs_hz)
    assert {r.hr for r in PulseOximeter(fs_hz).feed(hum)} == {None}


@pytest.mark.parametrize(
    ("trace", "reason"),
    [
        (np.full(2000, 512.0), ppg.FLAT),
        (np.clip(3 * np.sin(np.arange(2000) / 14), -1, 1), ppg.CLIPPED),
        (np.sign(np.sin(np.arange(2000) / 14)), ppg.CLIPPED),
        (np.full(2000, np.nan), ppg.MISSING),
    ],
)
def test_dead_signal_is_named(trace, reason):
    assert {(r.hr, r.reason) for r in PulseOximeter(100).feed(trace)} == {(None, reason)}


def test_slow_drift_in_whole_counts_is_no_pulse():
    assert {r.hr for r in PulseOximeter(100).feed(np.arange(3000) // 80)} == {None}


def test_finger_taken_out_is_noticed_at_once_and_read_again_when_back():
    finger, oximeter = running()
    finger.inserted = False
    assert {(r.hr, r.finger_off) for r in oximeter.feed(*finger.sample(10))} == {(None, True)}
    finger.inserted = True
    back = oximeter.feed(*finger.sample(12))
    assert not any(r.finger_off for r in back)
    assert (back[-1].hr, back[-1].spo2) == pytest.approx((72, 97), abs=1.5)


def test_arrest_leaves_no_stale_number_and_is_not_a_finger_off():
    finger, oximeter = running()
    finger.heart.hr_bpm = 0
    after = oximeter.feed(*finger.sample(30))[2:]
    assert {(r.hr, r.spo2, r.finger_off) for r in after} == {(None, None, False)}


@pytest.mark.parametrize("seed", range(4))
def test_heavy_movement_gives_the_right_value_or_none(seed):
    finger, oximeter = running(seed=seed)
    finger.motion_pct = 2
    for reading in oximeter.feed(*finger.sample(30)):
        assert reading.hr is None or (reading.t <= 28 and reading.hr == pytest.approx(72, abs=4))
        assert reading.spo2 is None or reading.spo2 == pytest.approx(97, abs=3)


def test_scattered_lost_samples_cost_nothing():
    ir, red = Finger(Heart(72)).sample(20)
    ir[::37] = np.nan
    last = PulseOximeter(100).feed(ir, red)[-1]
    assert (last.hr, last.spo2) == pytest.approx((72, 97), abs=1)


def test_colours_without_their_mean_give_a_rate_but_no_spo2():
    ir, red = Finger(Heart(72)).sample(20)
    last = PulseOximeter(100).feed(ir - ir.mean(), red - red.mean())[-1]
    assert last.spo2 is None
    assert (last.hr, last.reason) == (pytest.approx(72, abs=1), saturation.NOT_LIGHT)


def test_arrest_in_filtered_colours_is_not_a_finger_off():
    finger = Finger(Heart(72), breathing_pct=0)
    beating = np.array(finger.sample(20))
    finger.heart.hr_bpm = 0
    light = np.hstack([beating, finger.sample(20)])
    last = PulseOximeter(100).feed(*(light - light[:, -1:]))[-1]
    assert (last.hr, last.finger_off) == (None, False)


def test_dead_red_led_gives_a_rate_but_no_spo2():
    ir, _ = Finger(Heart(72)).sample(20)
    last = PulseOximeter(100).feed(ir, np.random.default_rng(0).normal(400, 40, len(ir)))[-1]
    assert (last.hr, last.spo2) == (pytest.approx(72, abs=1), None)


def test_short_clip_is_read_at_its_end():
    oximeter = PulseOximeter(100)
    oximeter.feed(*Finger(Heart(75)).sample(3.7))
    (last,) = oximeter.flush()
    assert (last.t, last.hr, last.spo2) == pytest.approx((3.7, 75, 97), abs=2)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.sampled_from([24.947, 125, 500]), st.lists(st.floats(0, 1), max_size=20))
def test_cutting_the_input_changes_neither_a_reading_nor_when_it_comes(fs_hz, shares):
    light = np.array(Finger(Heart(), fs_hz).sample(21))
    light[:, round(9 * fs_hz) : round(9.5 * fs_hz)] = np.nan
    whole, cut = PulseOximeter(fs_hz), PulseOximeter(fs_hz)
    expected = whole.feed(*light) + whole.flush()
    readings, fed = [], 0
    for block in np.split(light, sorted(int(s * light.shape[1]) for s in shares), axis=1):
        readings += cut.feed(*block)
        fed += block.shape[1]
        assert (fed / fs_hz - 0.1) // 2 <= len(readings) <= (fed / fs_hz + 0.1) // 2
    assert readings + cut.flush() == expected
    assert expected[-1].spo2


def test_unusable_input_is_refused_with_its_cause():
    with pytest.raises(ValueError, match="samples a second"):
        PulseOximeter(5)
    with pytest.raises(ValueError, match="same length"):
        PulseOximeter(100).feed([1, 2], [1])


def test_curve_is_fitted_from_reference_pairs():
    curve = fit_curve([(0.4, 100), (1.0, 85), (1.6, 70)])
    assert (curve.a, curve.b, curve.c) == pytest.approx((110, -25, 0))


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([(0.5, 97), (1, 85)], "at least 3"),
        ([(0.5, 97), (0.55, 96), (0.6, 95)], "span"),
        ([(2, 97), (1, 85), (0.6, 70)], "swapped"),
        ([(0.5, 97), (np.nan, 85), (1.6, 70)], "number"),
    ],
)
def test_calibration_that_cannot_hold_is_refused(pairs, cause):
    with pytest.raises(ValueError, match=cause):
        fit_curve(pairs)


@pytest.mark.parametrize("curve", [Spo2Curve(120, -50, 12), Spo2Curve(95, 30, -45)])
def test_bent_curve_never_reads_a_higher_ratio_as_better(curve):
    assert (np.diff([curve.spo2_pct(ratio) for ratio in np.linspace(0.1, 3, 30)]) <= 0).all()


@pytest.mark.parametrize("folder", ["ppg", "ecg_ppg_bp"])
def test_recorded_rates_agree_with_the_bedside_monitor(data_dir, folder):
    for errors in rate_errors(data_dir / folder):
        assert np.nanmean(errors) < 1.3
        assert np.isfinite(errors).mean() >= 0.9


def test_recorded_sensor_off_the_body_is_finger_off(data_dir):
    clips = recordings(data_dir / "ppg_red_ir", "ir", "red")
    last = next(clip for clip in clips if clip.name == "ear_unattached").pulse_readings()[-1]
    assert (last.hr, last.spo2, last.finger_off) == (None, None, True)


@pytest.mark.parametrize("motion_pct", [0.2, 0.3])
def test_moving_venous_blood_gives_no_false_desaturation(motion_pct):
    light = Finger(Heart(110), 50, spo2_pct=97, motion_pct=motion_pct, seed=110).sample(80)
    given = [reading.spo2 for reading in PulseOximeter(50).feed(*light) if reading.spo2]
    assert given == pytest.approx([97] * len(given), abs=3)
