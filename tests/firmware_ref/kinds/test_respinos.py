import random

import numpy as np
import pytest

from tests.firmware_ref.workbench import Workbench


def test_worsening_patient_is_measured_truly_and_crosses_every_limit_in_90_s():
    bench = Workbench("worsening").run_until(140)
    early, late = bench.vitals(30, 30)[0], bench.vitals(90, 90)[0]
    assert early["SP02"] > 94
    assert early["HR"] < 100
    assert early["RR"] < 20
    assert early["T"] < 38
    assert late["SP02"] <= 94
    assert late["HR"] >= 100
    assert late["RR"] >= 20
    assert late["T"] >= 38
    settled = bench.vitals()[-1]
    for name, truth, within in [("SP02", 89.5, 1), ("HR", 116, 2), ("RR", 26, 1), ("T", 38.5, 0.1)]:
        assert settled[name] == pytest.approx(truth, abs=within)


def test_finger_out_gives_nulls_every_2_s_and_one_probe_off_episode():
    bench = Workbench("probe-off").run_until(80)
    assert [(v["SP02"], v["HR"]) for v in bench.vitals(34, 60)] == [(None, None)] * 14
    began, ended = bench.events("probe_off")
    assert (began["active"], began["cause"], ended["active"]) == (True, "finger_off", False)
    assert 30 < began["t"] < 40
    assert 60 < ended["t"] < 75


def test_unplugged_hardware_is_reported_and_its_last_values_are_not_repeated():
    bench = Workbench("steady", cable=lambda t, data: b"" if 30 <= t < 50 else data).run_until(70)
    assert [set(v.values()) for v in bench.vitals(38, 50)] == [{None}] * 7
    assert [e["active"] for e in bench.events("probe_off")] == [True, False]
    assert sum(event["count"] for event in bench.events("frames_lost")) == 80
    assert bench.vitals()[-1]["HR"] == pytest.approx(74, abs=3)


def test_wrong_baud_rate_is_named_once_and_gives_no_values(caplog):
    bench = Workbench("steady", cable=lambda _, data: data[::2]).run_until(20)
    assert caplog.text.count("--baud") == 1
    assert {value for vitals in bench.vitals() for value in vitals.values()} == {None}


def test_noisy_cable_costs_values_but_makes_none_wrong():
    chance = random.Random(1)

    def cable(_, data):
        at = chance.randrange(len(data))
        return data[:at] + chance.randbytes(3) + data[at + 2 :] if chance.random() < 0.03 else data

    vitals = Workbench("copd", cable=cable).run_until(120).vitals()
    for name, low, high in [("SP02", 89, 93), ("HR", 79, 89), ("RR", 15.5, 19.5)]:
        given = [v[name] for v in vitals if v[name] is not None]
        assert len(given) > len(vitals) / 4
        assert low <= min(given)
        assert max(given) <= high


@pytest.mark.parametrize(
    ("scenario", "capacity_l"), [("spirometry", 4.6), ("spirometry-restricted", 2.3)]
)
def test_each_blow_is_one_message_with_the_lungs_capacity(scenario, capacity_l):
    blows = Workbench(scenario).run_until(50).blows()
    assert [blow["FVC"] for blow in blows] == pytest.approx([capacity_l] * 3, rel=0.03)
    assert min(blow["ratio"] for blow in blows) > 70
    assert len({blow["session"] for blow in blows}) == 1


def test_obstructed_blow_lacks_only_the_tail_that_is_too_slow_to_turn_the_rotor():
    """A limit that docs/airflow.md states: 0.04 L/s, fading over 3 s, is 0.12 L of these 3.3."""
    blows = Workbench("spirometry-obstructed").run_until(80).blows()
    assert [blow["FVC"] for blow in blows] == pytest.approx([3.3 - 0.12] * 3, abs=0.05)
    assert max(blow["ratio"] for blow in blows) < 70


def test_live_flow_blocks_join_up_and_add_up_to_the_blow():
    bench = Workbench("spirometry").run_until(15)
    blocks = [(t, body["waveform"]["samples"]) for t, body in bench.sent("waveform")]
    ends = [t + len(samples) / 100 for t, samples in blocks]
    assert [t for t, _ in blocks[1:]] == pytest.approx(ends[:-1], abs=0.002)
    flow = np.concatenate([samples for _, samples in blocks])
    assert flow[flow > 0].sum() / 100 == pytest.approx(bench.blows()[0]["FVC"], abs=0.03)


@pytest.mark.parametrize("gap_s", [0.25, 3])
@pytest.mark.parametrize("lost_at", [3, 4, 4.5, 5, 6, 8])
def test_frames_lost_in_a_blow_never_give_a_wrong_volume(lost_at, gap_s):
    def cable(t, data):
        return b"" if lost_at <= t < lost_at + gap_s else data

    first, *others = [b["FVC"] for b in Workbench("spirometry", cable=cable).run_until(30).blows()]
    assert [first, *others] == pytest.approx([4.6] * (1 + len(others)), rel=0.03)
