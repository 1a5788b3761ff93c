import math

import pytest

from device_sim.boards.respinos import SyringeBoard
from device_sim.fleet import syringe_source
from device_sim.turbine import Rotor
from device_sim.wiring import BoardPort, Terminal
from firmware_ref.calibrating import load_calibration
from firmware_ref.errors import DeviceError
from firmware_ref.kinds.respinos import KIND
from firmware_ref.modes import Refused
from firmware_ref.serial.port import SerialPort
from respinos_cli.device.syringe import calibrate_turbine
from tests.firmware_ref.workbench import Workbench


def test_calibration_over_a_serial_port_makes_the_next_run_right(tmp_path):
    path = tmp_path / "calibration.json"
    with Terminal(SyringeBoard(), speed=15) as terminal:
        calibrate_turbine(KIND.link(SerialPort(terminal.name, 115_200)), path, 3.0, False)
    (blow,) = Workbench("spirometry", calibration=load_calibration(path)).run_until(16).blows()
    assert blow["FVC"] == pytest.approx(4.6, rel=0.025)


def test_failed_daily_check_suspends_spirometry_until_one_passes(tmp_path):
    path = tmp_path / "calibration.json"
    calibrate_turbine(syringe_source(), path, 3.0, False)
    bent = SyringeBoard(rotor=Rotor(swirl_out_rad_m3=1.8e5))
    with pytest.raises(DeviceError, match="Spirometry is off"):
        calibrate_turbine(KIND.link(BoardPort(bent, math.inf)), path, 3.0, True)
    with pytest.raises(Refused, match="failed its last check"):
        KIND.modes["spirometry"](load_calibration(path))
    calibrate_turbine(syringe_source(seed=2), path, 3.0, True)
    assert load_calibration(path)["passed"]


def test_check_needs_a_calibration(tmp_path):
    with pytest.raises(DeviceError, match="no calibration"):
        calibrate_turbine(syringe_source(), tmp_path / "calibration.json", 3.0, True)
