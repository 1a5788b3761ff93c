import pytest

from device_sim.scenarios import Scenario
from tests.firmware_ref.workbench import Workbench


def test_only_rates_and_cough_times_leave_the_device():
    bench = Workbench("patch").run_until(80)
    assert bench.vitals()[-1]["RR"] == pytest.approx(16, abs=1)
    assert len(bench.events("cough")) == bench.board.coughs >= 2
    assert {channel for channel, _, _ in bench.controller.drafts} == {"vitals", "events"}
    assert {key for event in bench.events("cough") for key in event} == {
        *("t", "kind", "active", "count")
    }


def test_walking_gives_no_rate_and_is_no_probe_off():
    walk = Scenario("", {25: {"moving": True}}, repeats=False, kind="patch")
    bench = Workbench(walk).run_until(50)
    assert {v["RR"] for v in bench.vitals(36)} == {None}
    assert bench.events("probe_off") == []
