"""The apnoea monitor (Wakidi et al. 2021): alarms and vibrates by itself, with no network."""

from collections.abc import Iterable

from firmware_ref.kinds import Kind
from firmware_ref.measuring.monitor import Monitor, Panel, Sensor
from firmware_ref.measuring.outputs import Condition, Output
from firmware_ref.measuring.sensors import Oximetry, Reported
from firmware_ref.modes import MONITORING
from firmware_ref.serial.letters import LetterDialect
from firmware_ref.signals.apnoea import NO_PULSE_S, ApnoeaWatch
from firmware_ref.source import Block

# The monitor gives SpO2 at every beat and a rate at every sixth: 12 s apart at 30 a minute.
_RATE_VALID_S = 13.0
# An alarm from before a restart ends only once the watch has had time to raise it again, and
# only with a saturation that is normal.
_ALL_CLEAR_AFTER_S = 2 * NO_PULSE_S
_NORMAL_SPO2_PCT = 90


class Apnoea(Sensor):
    """Judges what the hardware reports, or in a recording what the oximeter finds."""

    def __init__(self, oximetry: Oximetry) -> None:
        self._oximetry = oximetry
        self._watch = ApnoeaWatch()
        self._oximeter_ready = self._finger_off = self._pulseless = False

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        spo2, pulse = block.values.get("spo2"), bool(block.values.get("spo2"))
        if block.traces:
            for reading in self._oximetry.readings:
                spo2, pulse = reading.spo2, reading.hr is not None
                self._finger_off = reading.finger_off
                self._oximeter_ready |= pulse or reading.t >= 3 * NO_PULSE_S
            if not self._oximeter_ready:
                return
        else:
            self._finger_off = bool(block.values.get("flooded"))
            panel.probe_off, panel.probe_judged = "finger_off" if self._finger_off else None, True
        for change in self._watch.feed(
            panel.t, spo2=spo2, pulse=pulse, finger_off=self._finger_off
        ):
            if change.kind == "apnoea":
                yield Condition(change.t, "apnoea", change.active, change.cause)
                self._pulseless = change.active and change.cause == "no_pulse"
        if self._pulseless or self._finger_off:
            for name in ("hr", "spo2"):
                panel.post(name, None, "no pulse", by="hardware", valid_s=_RATE_VALID_S)
        well = (spo2 or 0) >= _NORMAL_SPO2_PCT and not self._watch.alarming
        if well and panel.t >= _ALL_CLEAR_AFTER_S:
            yield Condition(panel.t, "apnoea", False)


def _monitor(_: object) -> Monitor:
    oximetry = Oximetry()
    return Monitor([Reported(spo2=NO_PULSE_S, hr=_RATE_VALID_S), oximetry, Apnoea(oximetry)])


# The paper names no rate. Its two traces at 100 Hz do not fit through 9600 baud.
KIND = Kind({MONITORING: _monitor}, LetterDialect, vibrator=True)
