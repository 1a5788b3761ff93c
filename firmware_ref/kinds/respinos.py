"""The Respinos itself (Adiono et al. 2022): turbine, pulse oximeter and temperature probe."""

from firmware_ref.kinds import Calibration, Kind
from firmware_ref.measuring.monitor import Monitor
from firmware_ref.measuring.sensors import Breathing, Oximetry, Temperature
from firmware_ref.measuring.spirometer import Spirometer
from firmware_ref.modes import MONITORING, SPIROMETRY, Refused
from firmware_ref.signals.turbine_calibration import (
    UNCALIBRATED,
    BadCalibration,
    TurbineCalibration,
)


def _monitor(stored: Calibration) -> Monitor:
    """Counting breaths needs no litres, so no fault in a calibration may stop monitoring."""
    try:
        calibration = TurbineCalibration.from_json(stored or {})
    except BadCalibration:
        calibration = UNCALIBRATED
    return Monitor([Oximetry(), Breathing(calibration), Temperature()])


def _spirometer(stored: Calibration) -> Spirometer:
    if stored is None:
        raise Refused("the turbine is not calibrated: run `respinos calibrate`")
    try:
        calibration = TurbineCalibration.from_json(stored)
    except BadCalibration as error:
        raise Refused(str(error)) from None
    if not calibration.passed:
        raise Refused("the turbine failed its last check: run `respinos calibrate`")
    return Spirometer(calibration)


KIND = Kind({MONITORING: _monitor, SPIROMETRY: _spirometer})
