import pytest

from device_sim.scenarios import Scenario
from device_sim.telephone import Telespirometer
from tests.firmware_ref.workbench import Workbench

TWO_BLOWS = Scenario("", kind="telespirometer", mode="spirometry", efforts=("good", "good"))
CALIBRATION = {"tilt_span_lps": Telespirometer().tilt_span_lps}


def test_calibrated_call_gives_litres_once_it_is_hung_up():
    blows = Workbench(TWO_BLOWS, calibration=CALIBRATION).run_until(50).blows()
    assert [blow["FVC"] for blow in blows] == pytest.approx([4.6, 4.6], rel=0.03)


def test_uncalibrated_call_gives_the_ratio_and_no_litres():
    ((_, body), _) = Workbench(TWO_BLOWS).run_until(50).sent("spirometry")
    assert body["value"]["ratio"] == pytest.approx(82, abs=2)
    assert (body["value"]["FVC"], body["graph"]["timeseries"]) == (None, [])


def test_blow_with_lost_frames_is_dropped_and_the_other_kept():
    def cable(t, data):
        return b"" if t == 14 else data

    bench = Workbench(TWO_BLOWS, cable=cable, calibration=CALIBRATION).run_until(50)
    assert [blow["ratio"] for blow in bench.blows()] == pytest.approx([82], abs=2)
