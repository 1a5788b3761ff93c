import io

import numpy as np
import pytest
import soundfile

from device_sim.lungs import LUNGS, NORMAL, TidalBreathing, forced_blow
from device_sim.telephone import Telespirometer, call_wav, make_call, speech
from firmware_ref.signals.phone_spirometry import PhoneCalibration, UnusableCall, decode_call
from respinos_core.protocol.curve import measure_curve

DEVICE = Telespirometer()
BY_TILT = PhoneCalibration(tilt_span_lps=DEVICE.tilt_span_lps)
BY_SENSITIVITY = PhoneCalibration(hz_per_lps=DEVICE.hz_per_lps)
BLOW = forced_blow(NORMAL, 500)


def through(codec, sound):
    return soundfile.read(io.BytesIO(call_wav(sound, codec)))[0]


def assert_reads(blow, flow):
    true = measure_curve(500, flow_lps=flow)
    assert blow.ratio_pct == pytest.approx(true.ratio_pct, abs=2)
    assert blow.values.fvc_l == pytest.approx(true.fvc_l, rel=0.03, abs=0.05)
    assert blow.values.fev1_l == pytest.approx(true.fev1_l, rel=0.03, abs=0.05)


@pytest.mark.parametrize("codec", ["ULAW", "GSM610"])
@pytest.mark.parametrize("lungs", LUNGS)
def test_call_calibrated_by_its_tilt_gives_litres(codec, lungs):
    flow = forced_blow(LUNGS[lungs], 500)
    call = decode_call(through(codec, make_call([flow], 500, greeting_s=2)), 8000, BY_TILT)
    assert call.resting_hz == pytest.approx(730, abs=4)
    assert_reads(call.best, flow)


def test_without_calibration_there_is_a_ratio_and_no_litres():
    call = decode_call(make_call([BLOW], 500), 8000)
    assert call.best.ratio_pct == pytest.approx(measure_curve(500, flow_lps=BLOW).ratio_pct, abs=1)
    assert (call.calibrated, call.best.values) == (False, None)
    assert "calibration" in call.reason


def test_breathing_is_neither_a_tilt_nor_a_blow():
    breaths = TidalBreathing(500, variability=0).flow(6000, 15, 0.8)
    call = decode_call(make_call([breaths, BLOW], 500, tilt=False), 8000, BY_TILT)
    assert (len(call.blows), call.tilt_hz, call.best.values) == (1, None, None)
    assert "no tilt" in call.reason


def test_vowel_that_runs_into_the_tone_is_not_part_of_the_tilt():
    vowel = 0.3 * np.sin(2 * np.pi * np.cumsum(np.linspace(240, 270, 2400)) / 8000)
    assert_reads(decode_call(np.append(vowel, make_call([BLOW], 500)), 8000, BY_TILT).best, BLOW)


def test_every_blow_is_found_and_the_largest_is_best():
    flows = [forced_blow(NORMAL, 500, effort) for effort in ("shallow", "good", "early_stop")]
    call = decode_call(make_call(flows, 500), 8000, BY_TILT)
    for blow, flow in zip(call.blows, flows, strict=True):
        assert_reads(blow, flow)
    assert call.best is call.blows[1]


@pytest.mark.parametrize(
    ("device", "fs_hz"),
    [
        (Telespirometer(resting_hz=1800, hz_per_mm=-9), 8000),
        (Telespirometer(resting_hz=1000, hz_per_mm=15), 44_100),
        (Telespirometer(warm_up_hz=-40), 11_025),
    ],
)
def test_other_tones_directions_drifts_and_rates_decode(device, fs_hz):
    sound = make_call([BLOW], 500, device, tilt=False, fs_hz=fs_hz)
    assert_reads(decode_call(sound, fs_hz, PhoneCalibration(device.hz_per_lps)).best, BLOW)


def test_steady_tail_is_not_taken_for_the_resting_tone():
    flow = np.maximum(forced_blow(NORMAL, 500, breath_in=False)[:2500], 0.15)
    flow[:250] = 0
    gasp = -2 * np.sin(np.linspace(0, np.pi, 500))
    sound = make_call([np.append(flow, gasp)], 500, tilt=False)[: -2 * 8000]
    assert_reads(decode_call(sound, 8000, BY_SENSITIVITY).best, flow)


def test_blow_past_the_end_of_the_coils_is_refused():
    sound = make_call([BLOW], 500, Telespirometer(coil_mm=(-40, 40)))
    with pytest.raises(UnusableCall, match="clipped"):
        decode_call(sound, 8000)


def test_call_that_drops_during_the_blow_is_refused():
    sound = make_call([BLOW], 500, tilt=False)
    sound[6 * 8000 : 7 * 8000] = 0
    with pytest.raises(UnusableCall, match="lost"):
        decode_call(sound, 8000)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: np.zeros(40_000), "silent"),
        (lambda: np.full(40_000, np.nan), "silent"),
        (lambda: speech(10), "speech"),
        (lambda: np.random.default_rng(0).normal(size=40_000), "noise"),
        (lambda: make_call([], 500), "no clear blow"),
        (lambda: np.sin(np.arange(40_000) * 0.6), "no clear blow"),
        (lambda: np.ones(100), "must last"),
        (lambda: np.ones((40_000, 2)), "one channel"),
    ],
)
def test_recording_without_a_blow_is_refused_with_its_cause(make, cause):
    with pytest.raises(UnusableCall, match=cause):
        decode_call(make(), 8000)


@pytest.mark.parametrize("given", [(None, None), (50, 20), (0, None), (None, float("nan"))])
def test_impossible_calibration_is_refused(given):
    with pytest.raises(ValueError, match=r"hz_per_lps|tilt_span_lps"):
        PhoneCalibration(*given)
