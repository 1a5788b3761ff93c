import pytest

from device_sim.scenarios import Scenario
from respinos_core.protocol.control import Command
from tests.firmware_ref.workbench import Workbench


def test_fall_in_spo2_alarms_and_vibrates_with_no_network_until_it_recovers():
    bench = Workbench("apnoea").run_until(40)
    assert not bench.board.vibrating
    assert bench.vitals()[-1]["HR"] == pytest.approx(72, abs=2)
    assert bench.run_until(46).board.vibrating
    assert not bench.run_until(75).board.vibrating
    began, ended = bench.events("apnoea")
    assert (began["cause"], ended["active"]) == ("desaturation", False)


def test_slow_drift_is_no_apnoea():
    drift = Scenario("", {60: {"spo2_pct": 88}}, repeats=False, kind="apnoea_monitor")
    assert Workbench(drift).run_until(70).events("apnoea") == []


def test_lost_pulse_alarms_after_5_s_and_leaves_no_stale_values():
    bench = Workbench("apnoea-no-pulse").run_until(44)
    (began,) = bench.events("apnoea")
    assert began["cause"] == "no_pulse"
    assert 34 <= began["t"] <= 37
    assert [(v["SP02"], v["HR"]) for v in bench.vitals(38)] == [(None, None)] * 4


def test_finger_out_is_told_apart_from_a_lost_pulse():
    bench = Workbench("apnoea-finger-out").run_until(70)
    assert bench.events("apnoea") == []
    assert [event["active"] for event in bench.events("probe_off")] == [True, False]


def test_silent_link_cannot_be_told_from_a_lost_pulse_and_so_alarms():
    bench = Workbench("apnoea", cable=lambda t, data: data if t < 10 else b"").run_until(17)
    assert [event["cause"] for event in bench.events("apnoea")] == ["no_pulse"]


def test_alarm_from_before_a_restart_goes_on_until_the_patient_is_seen_to_be_well():
    crashed = Workbench("apnoea").run_until(50)
    still_low = Scenario(
        "", {0: {"spo2_pct": 86}, 20: {}, 30: {"spo2_pct": 97}}, False, "apnoea_monitor"
    )
    bench = Workbench(still_low, memory=crashed.controller.memory(crashed.now))
    assert bench.run_until(20).board.vibrating
    assert not bench.run_until(30).board.vibrating
    assert [event["active"] for event in bench.events("apnoea")] == [False]


def test_vibrate_command_runs_the_motor_for_a_moment():
    bench = Workbench("apnoea").run_until(10)
    assert bench.controller.obey(Command("a", "vibrate"), bench.now).ok
    assert bench.run_until(11).board.vibrating
    assert not bench.run_until(15).board.vibrating
