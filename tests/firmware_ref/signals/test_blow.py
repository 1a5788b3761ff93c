import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device_sim.lungs import EFFORTS, LUNGS, NORMAL, TidalBreathing, forced_blow
from firmware_ref.signals.blow import BlowDetector


@pytest.mark.parametrize("lungs", LUNGS)
@pytest.mark.parametrize("effort", EFFORTS)
def test_each_effort_is_one_blow_with_all_its_air(lungs, effort):
    flow = forced_blow(LUNGS[lungs], 100, effort)
    (blow,) = BlowDetector(100).feed(flow)
    assert blow.values.fvc_l == pytest.approx(flow[flow > 0].sum() / 100, abs=0.025)


@pytest.mark.parametrize("rate", [6, 15, 30])
def test_quiet_breathing_is_no_blow(rate):
    assert BlowDetector(100).feed(TidalBreathing(100).flow(6000, rate, 0.4)) == []


def test_stopping_the_test_gives_the_blow_under_way():
    detector = BlowDetector(100)
    assert detector.feed(forced_blow(NORMAL, 100, breath_in=False)[:300]) == []
    assert detector.blowing
    (blow,) = detector.flush()
    assert blow.t == pytest.approx(0.25, abs=0.05)
    assert detector.flush() == []


def test_lost_samples_give_a_reason_and_no_values():
    flow = forced_blow(NORMAL, 100, breath_in=False)
    flow[90:120] = np.nan
    (blow,) = BlowDetector(100).feed(flow)
    assert blow.values is None
    assert "missing" in blow.reason


def test_endless_flow_is_cut_off_and_not_measured():
    blows = BlowDetector(100).feed(np.full(10_000, 2.0))
    assert [(len(blow.flow_lps), blow.values) for blow in blows] == [(3000, None)] * 3


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.lists(st.integers(0, 3000), max_size=30))
def test_blocks_do_not_change_the_blows(cuts):
    flow = np.concatenate([forced_blow(NORMAL, 100, seed=seed) for seed in range(3)])
    detector = BlowDetector(100)
    cut = [blow for block in np.split(flow, sorted(cuts)) for blow in detector.feed(block)]
    whole = BlowDetector(100).feed(flow)
    assert len(whole) == 3
    assert [(blow.t, blow.values) for blow in cut] == [(blow.t, blow.values) for blow in whole]
