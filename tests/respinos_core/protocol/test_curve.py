import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy import spirometry
from respinos_core.protocol.curve import UnusableCurve, measure_curve

FVC_L, RISE_S, FALL_S = 4.0, 0.03, 0.6


def blow_volume(fs_hz=100, lead_s=0.5, length_s=8.0):
    """The integral of a flow that is the difference of two exponentials."""
    t = np.maximum(np.arange(-lead_s, length_s, 1 / fs_hz), 0)
    left = FALL_S * np.exp(-t / FALL_S) - RISE_S * np.exp(-t / RISE_S)
    return FVC_L * (1 - left / (FALL_S - RISE_S))


def blow_flow(fs_hz=100, lead_s=0.5, length_s=8.0):
    t = np.maximum(np.arange(-lead_s, length_s, 1 / fs_hz), 0)
    return FVC_L * (np.exp(-t / FALL_S) - np.exp(-t / RISE_S)) / (FALL_S - RISE_S)


def assert_is_the_blow(values):
    # By hand: the peak is 5.69 L/s at 0.095 s, with 0.413 L out, so time zero is at 0.022 s.
    assert values.fvc_l == pytest.approx(FVC_L, abs=0.03)
    assert values.fev1_l == pytest.approx(3.233, abs=0.03)
    assert values.pef_lps == pytest.approx(5.69, rel=0.03)
    assert values.fef2575_lps == pytest.approx(FVC_L / 2 / (FALL_S * math.log(3)), rel=0.02)
    assert values.bev_l == pytest.approx(0.045, abs=0.03)


def breath(volume_l):
    return volume_l * math.pi / 4 * np.sin(np.linspace(0, math.pi, 200))


def test_every_ats_waveform_is_within_tolerance(data_dir):
    assert all(row.met for row in spirometry.rows(data_dir))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(50, 2000), st.floats(0, 20), st.floats(-10, 10))
def test_rate_lead_in_and_offset_change_nothing(fs_hz, lead_s, offset_l):
    assert_is_the_blow(measure_curve(fs_hz, volume_l=blow_volume(fs_hz, lead_s) + offset_l))
    assert_is_the_blow(measure_curve(fs_hz, flow_lps=blow_flow(fs_hz, lead_s)))


@pytest.mark.parametrize("lead_s", [0, 1])
def test_breaths_before_and_after_are_left_out(lead_s):
    quiet = np.tile(np.concatenate([breath(-0.5), breath(0.5)]), 6)
    flow = np.concatenate([quiet, breath(-3), blow_flow(lead_s=lead_s), breath(-4.2), breath(2)])
    assert_is_the_blow(measure_curve(100, flow_lps=flow))


def test_blows_through_a_one_way_sensor_are_not_added_up():
    flow = np.concatenate([0.8 * blow_flow(), blow_flow(), 0.9 * blow_flow()])
    assert_is_the_blow(measure_curve(100, flow_lps=flow))


def test_sensor_noise_is_tolerated():
    noise = np.random.default_rng(0).normal(0, 0.02, 850)
    assert_is_the_blow(measure_curve(100, flow_lps=blow_flow() + noise))


def test_hesitation_shows_as_back_extrapolated_volume():
    values = measure_curve(100, flow_lps=np.concatenate([np.full(60, 0.5), blow_flow(lead_s=0)]))
    assert values.bev_l > 0.25
    assert values.fvc_l == pytest.approx(FVC_L + 0.3, abs=0.02)


def test_short_gap_is_bridged_and_long_gap_is_refused():
    flow = blow_flow()
    flow[100:103] = np.nan
    assert_is_the_blow(measure_curve(100, flow_lps=flow))
    flow[100:130] = np.nan
    with pytest.raises(UnusableCurve, match="missing"):
        measure_curve(100, flow_lps=flow)


def test_volume_held_at_a_limit_is_marked_cut_off():
    assert measure_curve(100, volume_l=np.minimum(blow_volume(), 3.0)).cut_off
    assert not measure_curve(100, volume_l=blow_volume().round(3)).cut_off


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (np.zeros(500), "flat"),
        (np.full(500, 3.0), "flat"),
        (np.random.default_rng(1).normal(0, 2, 600), "noise"),
        (np.sin(np.arange(3000) / 60), "quiet breathing"),
        (np.minimum(blow_flow(), 3.5), "clipped"),
        (-blow_flow(), "expiration must be positive"),
        (1000 * blow_flow(), "litres"),
        (blow_flow(length_s=0.9), "first second"),
        (np.full(500, np.nan), "too short"),
        ([], "too short"),
    ],
)
def test_curve_without_a_blow_is_refused_with_its_cause(flow, cause):
    with pytest.raises(UnusableCurve, match=cause):
        measure_curve(100, flow_lps=flow)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.lists(st.tuples(st.floats(-8, 8) | st.floats(), st.integers(1, 120)), max_size=12),
    st.sampled_from(["flow_lps", "volume_l"]),
    st.sampled_from([10, 25, 100]),
)
def test_any_samples_give_ordered_values_or_a_refusal(steps, kind, fs_hz):
    samples = [level for level, count in steps for _ in range(count)]
    try:
        values = measure_curve(fs_hz, **{kind: samples})
    except UnusableCurve:
        return
    assert all(math.isfinite(value) for value in vars(values).values())
    assert 0 <= values.bev_l <= values.fev1_l <= values.fvc_l
