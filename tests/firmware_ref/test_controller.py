import json
from itertools import pairwise

import pytest

from firmware_ref.indicators import BatteryGauge
from respinos_core.protocol.control import Command
from tests.firmware_ref.workbench import EPOCH, Workbench


def obey(bench, command_id, action, mode=None, **more):
    return bench.controller.obey(Command(command_id, action, mode, **more), bench.now)


def remembered(bench):
    return json.loads(json.dumps(bench.controller.memory(bench.now)))


def test_waiting_device_measures_only_between_start_and_stop():
    bench = Workbench("steady", mode=None).run_until(5)
    assert obey(bench, "a", "start", "monitoring").ok
    session = bench.controller.state(bench.now).session
    assert obey(bench.run_until(15), "b", "stop").ok
    bench.run_until(20)
    assert [t for t, _ in bench.sent("vitals")] == [7, 9, 11, 13, 15]
    (end,) = bench.events("session_end")
    assert (end["session"], end["mode"], end["started_at"]) == (session, "monitoring", EPOCH + 5)
    assert bench.controller.state(bench.now).session is None


def test_repeated_command_is_answered_again_and_not_carried_out_again():
    bench = Workbench("steady", mode=None)
    obey(bench, "a", "start", "monitoring")
    obey(bench, "b", "stop")
    assert obey(bench, "a", "start", "monitoring").ok
    assert bench.controller.session.mode == "idle"


@pytest.mark.parametrize(
    ("command", "ok"),
    [
        (Command("a", "start", "monitoring"), True),
        (Command("a", "stop", "spirometry"), True),
        (Command("a", "stop", expires_at=EPOCH - 1), False),
        (Command("a", "vibrate"), False),
        (Command("a", "start", "dancing"), False),
        (Command("a", "start"), False),
    ],
)
def test_needless_or_refused_command_leaves_the_session_running(command, ok):
    bench = Workbench("steady")
    before = bench.controller.session
    answer = bench.controller.obey(command, bench.now)
    assert (answer.ok, answer.reason is None) == (ok, ok)
    assert bench.controller.session == before


def test_uncalibrated_turbine_refuses_spirometry_and_goes_on_counting_breaths():
    bench = Workbench("steady", calibration=None)
    assert "calibrate" in obey(bench, "a", "start", "spirometry").reason
    assert bench.run_until(30).vitals()[-1]["RR"] == pytest.approx(14, abs=1)


def test_test_after_a_bronchodilator_is_a_session_of_its_own():
    bench = Workbench("spirometry").run_until(16)
    obey(bench, "a", "stop")
    obey(bench.run_until(17), "b", "start", "spirometry", phase="post")
    before, after = bench.run_until(33).blows()
    assert (before.get("phase"), after["phase"]) == (None, "post")
    assert before["session"] != after["session"]


def test_crashed_device_resumes_its_session():
    crashed = Workbench("steady", mode=None)
    obey(crashed, "a", "start", "monitoring")
    again = Workbench("steady", mode=None, memory=remembered(crashed))
    assert again.controller.session == crashed.controller.session


def test_device_that_was_told_to_stop_stays_idle_after_a_crash():
    crashed = Workbench("steady")
    obey(crashed, "a", "stop")
    assert Workbench("steady", memory=remembered(crashed)).controller.session.mode == "idle"


def test_crashed_session_is_ended_when_the_device_is_started_for_another_mode():
    crashed = Workbench("steady").run_until(4)
    again = Workbench("spirometry", memory=remembered(crashed))
    (end,) = again.events("session_end")
    assert (end["session"], end["t"]) == (crashed.controller.session.id, 4)


def test_condition_that_passed_during_a_crash_is_cleared():
    crashed = Workbench("probe-off").run_until(45)
    again = Workbench("steady", memory=remembered(crashed)).run_until(12)
    assert [event["active"] for event in again.events("probe_off")] == [False]


def test_forgotten_spirometry_test_ends_by_itself():
    bench = Workbench("spirometry").run_until(1)
    bench.controller.feed([], bench.now + 16 * 60)
    assert bench.controller.session.mode == "idle"
    assert len(bench.events("session_end")) == 1


def test_stamps_never_run_ahead_of_a_clock_that_is_set_back():
    bench = Workbench("steady").run_until(20)
    bench.controller.drafts.clear()
    bench.t = -100
    stamps = [t for t, _ in bench.run_until(-90).sent("vitals")]
    assert len(stamps) == 5
    assert all(a < b <= -90 for a, b in pairwise(stamps))


def test_leds_follow_mode_and_battery_as_in_the_paper():
    bench = Workbench("low-battery").run_until(2)
    assert bench.board.leds == (1, 0, 0, 2)
    obey(bench.run_until(70), "a", "start", "spirometry")
    assert bench.run_until(71).board.leds == (0, 2, 0, 1)
    assert [event["active"] for event in bench.events("low_battery")] == [True]
    assert bench.controller.state(bench.now).battery == pytest.approx(10, abs=3)


def test_one_dip_in_voltage_is_no_low_battery():
    gauge = BatteryGauge()
    for cell_mv in (3900, 3900, 3300, 3900, 0, 0, 0, 0):
        gauge.feed(cell_mv)
        assert not gauge.low
    assert gauge.percent > 50
