import numpy as np
import pytest

from device_sim import lungs, syringe
from device_sim.turbine import Rotor, Turbine
from respinos_core.protocol.curve import measure_curve


def values(model, effort="good"):
    return measure_curve(100, flow_lps=lungs.forced_blow(model, 100, effort))


def test_steady_flow_gives_about_the_papers_hundred_edges_a_second():
    turbine = Turbine()
    turbine.feed(np.full(100, 100 / 60), 100)
    edges = turbine.feed(np.full(100, 100 / 60), 100)
    assert len(edges.ticks) == pytest.approx(100, abs=5)
    assert edges.forward.all()
    assert edges.until_tick == 2 / 16e-6


def test_rotor_coasts_with_periods_growing_as_in_the_paper():
    turbine = Turbine(Rotor(missed=0))
    turbine.feed(np.append(np.full(100, -4.0), 0), 100)
    edges = turbine.feed(np.zeros(500), 100)
    periods = np.diff(edges.ticks)
    assert (periods[10] / periods[0]) ** 0.1 == pytest.approx(1.119, abs=0.02)
    assert not edges.forward.any()
    assert len(turbine.feed(np.zeros(500), 100).ticks) == 0


@pytest.mark.parametrize(("flow_lps", "turns"), [(0.02, False), (0.04, True)])
def test_rotor_has_a_starting_threshold(flow_lps, turns):
    assert bool(len(Turbine().feed(np.full(1000, flow_lps), 100).ticks)) is turns


def test_edges_do_not_depend_on_the_blocks():
    flow, turbine = lungs.forced_blow(lungs.NORMAL, 100), Turbine()
    ticks = np.concatenate([turbine.feed(block, 100).ticks for block in np.array_split(flow, 37)])
    assert np.array_equal(ticks, Turbine().feed(flow, 100).ticks)


@pytest.mark.parametrize("speeds", syringe.PROFILES.values())
def test_stroke_moves_exactly_its_volume(speeds):
    assert syringe.stroke(-1.5, *speeds).sum() / syringe.FS_HZ == pytest.approx(-1.5)


def test_quiet_breaths_give_back_what_they_take():
    volume_l = np.cumsum(lungs.TidalBreathing(100, variability=0).flow(1200, 15, 0.5)) / 100
    assert (volume_l.min(), volume_l[-1]) == pytest.approx((-0.5, 0), abs=1e-6)


def test_lungs_show_their_clinical_patterns():
    normal, obstructed, restricted = map(values, lungs.LUNGS.values())
    assert obstructed.ratio_pct < 70 < normal.ratio_pct < restricted.ratio_pct
    assert restricted.fvc_l < 0.7 * normal.fvc_l


def test_poor_efforts_show_in_the_values():
    good = values(lungs.NORMAL)
    assert good.bev_l < 0.05 * good.fvc_l < values(lungs.NORMAL, "hesitant").bev_l
    assert values(lungs.NORMAL, "weak").pef_lps < 0.5 * good.pef_lps
    assert values(lungs.NORMAL, "early_stop").fvc_l < good.fvc_l - 0.15
