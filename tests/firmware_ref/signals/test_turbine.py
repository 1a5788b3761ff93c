import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device_sim import lungs, syringe
from device_sim.turbine import Rotor, Turbine
from firmware_ref.signals.blow import BlowDetector
from firmware_ref.signals.turbine import TurbineMeter
from firmware_ref.signals.turbine_calibration import (
    UNCALIBRATED,
    BadCalibration,
    TurbineCalibration,
    calibrate,
    check,
    split_strokes,
)
from respinos_core.protocol.curve import measure_curve

FS_HZ = syringe.FS_HZ


@pytest.fixture(scope="module")
def strokes():
    return syringe.calibration_strokes(Turbine())


@pytest.fixture(scope="module")
def calibration(strokes):
    return calibrate(strokes)


@pytest.fixture(scope="module")
def manoeuvre():
    quiet = lungs.TidalBreathing(FS_HZ).flow(4000, 15)
    return np.concatenate([quiet, lungs.forced_blow(lungs.NORMAL, FS_HZ, "cough")])


def read(calibration, edges, start_tick=0):
    meter = TurbineMeter(calibration, start_tick)
    return np.concatenate([meter.feed(*edges), meter.flush()])


def litres(calibration, edges):
    return read(calibration, edges).sum() / 100


@pytest.mark.parametrize("profile", syringe.PROFILES)
@pytest.mark.parametrize("volume_l", [0.5, -1.0, 2.5])
def test_stroke_reads_within_the_standard(calibration, profile, volume_l):
    edges = Turbine(seed=1).feed(syringe.stroke(volume_l, *syringe.PROFILES[profile]), FS_HZ)
    assert litres(calibration, edges) == pytest.approx(volume_l, rel=0.025, abs=0.05)


@pytest.mark.parametrize("inertia", [0.8, 1.0, 1.2])
def test_coasting_after_a_dead_stop_is_not_air(calibration, inertia):
    edges = Turbine(Rotor().worn(inertia)).feed(syringe.stroke(2.0, 8.0), FS_HZ)
    assert len(edges.ticks) * calibration.out_l_per_edge > 2.3
    assert litres(calibration, edges) == pytest.approx(2.0, abs=0.05)


@pytest.mark.parametrize("model", [lungs.NORMAL, lungs.RESTRICTED])
def test_forced_blow_reads_within_the_standard(calibration, model):
    flow = lungs.forced_blow(model, FS_HZ)
    true = measure_curve(FS_HZ, flow_lps=flow)
    (blow,) = BlowDetector(100).feed(read(calibration, Turbine().feed(flow, FS_HZ)))
    assert blow.values.fvc_l == pytest.approx(true.fvc_l, rel=0.025, abs=0.05)
    assert blow.values.fev1_l == pytest.approx(true.fev1_l, rel=0.025, abs=0.05)
    assert blow.values.pef_lps == pytest.approx(true.pef_lps, rel=0.05)
    assert blow.t + blow.values.time_zero_s == pytest.approx(true.time_zero_s, abs=0.02)


def test_flow_beyond_the_range_is_held_at_it(calibration):
    assert read(calibration, Turbine().feed(syringe.stroke(6, 20), FS_HZ)).max() == 16


def test_missed_and_bouncing_edges_change_little(calibration):
    ticks, forward, until = Turbine(Rotor(missed=0)).feed(syringe.stroke(2, 1), FS_HZ)
    whole_l = litres(calibration, (ticks, forward, until))
    missed = np.delete(ticks, [30, 60, 61, 90])
    bounced = np.sort(np.concatenate([ticks, ticks[::7] + 2]))
    for faulty in (missed, bounced):
        edges = (faulty, np.ones(len(faulty), bool), until)
        assert litres(calibration, edges) == pytest.approx(whole_l, abs=0.005)


def test_vane_rocking_in_the_beam_is_no_flow(calibration):
    ticks = np.arange(1, 50) * 5000
    assert not read(calibration, (ticks, ticks % 10_000 == 0, 400_000)).any()


def test_still_air_gives_a_hundred_zeros_a_second():
    assert read(UNCALIBRATED, ([], [], 10 * 62_500)).tolist() == [0.0] * 1000


def test_counter_wrapping_round_changes_nothing(calibration, manoeuvre):
    start = 2**32 - 11 * 62_500
    wrapped = Turbine(start_tick=start).feed(manoeuvre, FS_HZ)
    assert wrapped.until_tick < start
    expected = read(calibration, Turbine().feed(manoeuvre, FS_HZ))
    assert np.array_equal(read(calibration, wrapped, start), expected)


def test_counter_restarting_adds_no_time():
    meter = TurbineMeter(UNCALIBRATED, start_tick=9_000_000)
    assert len(meter.feed([], [], 5)) == 0


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(1, 3000) | st.integers(1, 90_000), st.integers(0, 12)), max_size=60
    ),
    st.lists(st.floats(0, 1), max_size=30),
)
def test_blocks_do_not_change_the_flow_from_any_edges(calibration, steps, cuts):
    ticks = np.cumsum([step for step, _ in steps], dtype=np.int64)
    forward = np.cumsum([turn == 0 for _, turn in steps]) % 2 == 0
    assert_same_in_blocks(calibration, ticks, forward, cuts)


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=20, max_size=200))
def test_blocks_do_not_change_the_flow_of_a_manoeuvre(calibration, manoeuvre, cuts):
    assert_same_in_blocks(calibration, *Turbine().feed(manoeuvre, FS_HZ)[:2], cuts)


def assert_same_in_blocks(calibration, ticks, forward, cuts):
    end = int(ticks.max(initial=0)) + 200_000
    meter, pieces, since = TurbineMeter(calibration), [], 0
    for until in [*sorted(int(cut * end) for cut in cuts), end]:
        block = (ticks > since) & (ticks <= until)
        pieces.append(meter.feed(ticks[block], forward[block], until))
        since = until
    whole = TurbineMeter(calibration).feed(ticks, forward, end)
    assert np.isfinite(whole).all()
    assert np.array_equal(np.concatenate(pieces), whole)


@pytest.mark.parametrize(
    "rotor",
    [
        Rotor().worn(inertia=0.5),
        Rotor().worn(inertia=1.5, friction=1.5),
        replace(Rotor(), capture_m2=2.4e-5),
        replace(Rotor(), swirl_out_rad_m3=3e5, swirl_in_rad_m3=3.3e5),
    ],
)
def test_calibration_learns_an_unfamiliar_turbine(rotor):
    learnt = calibrate(syringe.calibration_strokes(Turbine(rotor)))
    assert learnt.passed
    for volume_l in (2.0, -2.0):
        edges = Turbine(rotor, seed=2).feed(syringe.stroke(volume_l, 1.5), FS_HZ)
        assert litres(learnt, edges) == pytest.approx(volume_l, rel=0.025)


def test_one_recording_splits_into_its_strokes():
    edges = Turbine(start_tick=2**32 - 500_000).feed(
        np.concatenate(syringe.calibration_flow()), FS_HZ
    )
    found = split_strokes(edges.ticks, edges.forward)
    assert [bool(forward[0]) for _, forward in found] == [True, False] * 3
    assert calibrate(found).passed


def test_daily_check_fails_a_turbine_that_has_changed(calibration):
    fouled = Turbine(replace(Rotor(), swirl_out_rad_m3=0.94 * Rotor().swirl_out_rad_m3))
    assert check(calibration, syringe.calibration_strokes(Turbine(seed=5))).passed
    assert not check(calibration, syringe.calibration_strokes(fouled)).passed


def test_bad_strokes_are_refused_with_advice(strokes):
    def made(*flows):
        return Turbine().feed(np.concatenate(flows), FS_HZ)[:2]

    short = made(syringe.stroke(2.5, 2))
    halting = made(syringe.stroke(1.5, 2), syringe.stroke(1.5, 2))
    alike = [made(syringe.stroke(volume_l, 2)) for volume_l in (3, -3) * 3]
    for bad, advice in [
        ([], "three strokes each way"),
        (strokes[::2] * 2, "three strokes each way"),
        ([*strokes, short], "stroke 7 is -1.% off"),
        ([*strokes, halting], "stroke 7 stops"),
        ([([], []), *strokes], "stroke 1 hardly"),
        (alike, "too alike"),
        ([(ticks[:150], forward[:150]) for ticks, forward in strokes], "running down"),
    ]:
        with pytest.raises(BadCalibration, match=advice):
            calibrate(bad)


def test_calibration_survives_json(calibration):
    assert (
        TurbineCalibration.from_json(json.loads(json.dumps(calibration.to_json()))) == calibration
    )


@pytest.mark.parametrize(
    "damage", [{"in_l_per_edge": -1}, {"out_l_per_edge": "nan"}, {"dynamics": {}}, {"dynamics": 3}]
)
def test_damaged_calibration_is_refused(calibration, damage):
    with pytest.raises(BadCalibration, match="calibrate again"):
        TurbineCalibration.from_json(calibration.to_json() | damage)
