"""The sensors that several kinds of device share, each joining one signal chain to the panel."""

from collections.abc import Iterable
from functools import partial

from firmware_ref.measuring.monitor import Panel, Sensor
from firmware_ref.measuring.outputs import Output
from firmware_ref.measuring.taps import Tap, TurbineFlow
from firmware_ref.signals.breathing import BreathingRate, BreathingReading
from firmware_ref.signals.ppg import PulseOximeter, PulseReading
from firmware_ref.signals.temperature import Thermometer
from firmware_ref.signals.turbine_calibration import TurbineCalibration
from firmware_ref.source import Block

# A value stands until the next is due, with a block's time to spare.
PULSE_VALID_S = 2.9
BREATHING_VALID_S = 5.9
# A finger that slips for a moment, or a hand that moves, is not worth an alert.
FINGER_OFF_S = 6.0
NO_SIGNAL_S = 60.0
_PROBE_EVERY_S = 1.0


class Oximetry(Sensor):
    """Pulse rate and SpO2 from red and infrared light, or pulse rate from a lone trace."""

    def __init__(self) -> None:
        self.readings: list[PulseReading] = []
        """Those of the latest block."""
        self._two_colours = Tap(PulseOximeter, "ir", "red")
        self._lone_trace = Tap(PulseOximeter, "ppg")
        self._finger_in_at = self._pulse_at = 0.0

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        self.readings = []
        if taken := self._two_colours.take(block):
            self.readings = taken[0].feed(taken[1]["ir"], taken[1].get("red"))
        elif taken := self._lone_trace.take(block):
            self.readings = taken[0].feed(taken[1]["ppg"])
        for reading in self.readings:
            self._post(reading, panel)
        return ()

    def flush(self, panel: Panel) -> Iterable[Output]:
        """A spot check too short for a regular reading gets one from all that it has."""
        oximeter = self._two_colours.chain or self._lone_trace.chain
        if oximeter and not self._pulse_at:
            for reading in oximeter.flush():
                if reading.hr is not None:
                    self._post(reading, panel)
                    yield panel.read(panel.t)

    def _post(self, reading: PulseReading, panel: Panel) -> None:
        for name, value in (("hr", reading.hr), ("spo2", reading.spo2)):
            panel.post(name, value, reading.reason, by="pulse", valid_s=PULSE_VALID_S)
        if not reading.finger_off:
            self._finger_in_at = reading.t
        if reading.hr is not None:
            self._pulse_at = reading.t
            panel.probe_off, panel.probe_judged = None, True
        elif reading.t - self._finger_in_at >= FINGER_OFF_S:
            panel.probe_off, panel.probe_judged = "finger_off", True
        elif reading.t - self._pulse_at >= NO_SIGNAL_S:
            panel.probe_off, panel.probe_judged = panel.probe_off or "no_signal", True


class Breathing(Sensor):
    """Breathing rate from the turbine, or from a recorded flow or chest trace."""

    def __init__(self, calibration: TurbineCalibration) -> None:
        self._turbine = TurbineFlow(calibration)
        self._taps = {
            "flow": Tap(partial(BreathingRate, signal="flow"), "flow"),
            "resp": Tap(partial(BreathingRate, signal="volume"), "resp"),
        }

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        block = self._turbine.added_to(block)
        for name, tap in self._taps.items():
            if taken := tap.take(block):
                post_breathing(taken[0].feed(taken[1][name]), panel, by=name)
        return ()


def post_breathing(readings: Iterable[BreathingReading], panel: Panel, *, by: str) -> None:
    for reading in readings:
        panel.post("rr", reading.rr, reading.reason, by=by, valid_s=BREATHING_VALID_S)


class Temperature(Sensor):
    def __init__(self) -> None:
        self._thermometer = Thermometer()
        self._due = 0.0

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        if "probe_c" in block.values and panel.t >= self._due:
            self._due = panel.t + _PROBE_EVERY_S
            reading = self._thermometer.feed(panel.t, block.values["probe_c"])
            panel.post(
                "temperature", reading.celsius, reading.reason, by="probe", valid_s=PULSE_VALID_S
            )
        return ()


class Reported(Sensor):
    """Values that a companion's own hardware has worked out. It sends 0 for no value."""

    def __init__(self, **valid_s: float) -> None:
        self._valid_s = valid_s

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        for name in self._valid_s.keys() & block.values.keys():
            # A module with no finger in it may go on repeating its last saturation.
            value = None if name == "spo2" and panel.probe_off else block.values[name] or None
            panel.post(name, value, "no signal", by="hardware", valid_s=self._valid_s[name])
        return ()
