"""Monitoring mode: sensors post their values on a panel, which is read out every 2 s."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from firmware_ref.measuring.outputs import Condition, Output, Vitals
from firmware_ref.source import Block
from respinos_core.protocol.vitals import POSSIBLE, VITAL_SIGNS

VITALS_EVERY_S = 2.0
# A device that sends only nulls is not silent, so it must say for itself that it sees nothing.
NO_SAMPLES_S = 10.0
_SLACK_S = 1e-6
_DECIMALS = {"temperature": 2, "ptt_ms": 0}


class _Entry(NamedTuple):
    value: float | None
    reason: str | None
    stale_at: float


class Panel:
    """The newest word of each sensor. `t` is the end of the block being read."""

    def __init__(self) -> None:
        self.t = 0.0
        self.probe_off: str | None = None
        """Why the patient is not being watched, if a sensor knows of a cause."""
        self.probe_judged = False
        self._entries: dict[str, dict[str, _Entry]] = {name: {} for name in VITAL_SIGNS}

    def post(
        self, name: str, value: float | None, reason: str | None, *, by: str, valid_s: float
    ) -> None:
        if value is not None and not POSSIBLE[name][0] <= value <= POSSIBLE[name][1]:
            value, reason = None, "not a possible value"
        self._entries.setdefault(name, {})[by] = _Entry(value, reason, self.t + valid_s)

    def read(self, t: float) -> Vitals:
        """Where two sensors give one vital sign, the one that spoke first leads while it can."""
        values: dict[str, float | None] = {}
        reasons: dict[str, str] = {}
        for name, by_sensor in self._entries.items():
            fresh = [entry for entry in by_sensor.values() if t <= entry.stale_at]
            value = next((entry.value for entry in fresh if entry.value is not None), None)
            values[name] = None if value is None else round(float(value), _DECIMALS.get(name, 1))
            if value is None and (reason := next((e.reason for e in fresh if e.reason), None)):
                reasons[name] = reason
        return Vitals(t, values, reasons)


class Sensor(ABC):
    @abstractmethod
    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        """Post values on the panel, and give whatever else is to be sent."""

    def flush(self, panel: Panel) -> Iterable[Output]:
        return ()


class Monitor:
    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self._sensors = sensors
        self._panel = Panel()
        self._readings = 0
        self._heard_at = 0.0

    def feed(self, block: Block) -> list[Output]:
        panel = self._panel
        panel.t += block.duration_s
        outputs = [output for sensor in self._sensors for output in sensor.feed(block, panel)]
        if block.traces or block.edges or block.values.keys() - {"cell_mv"}:
            self._heard_at = panel.t
        if panel.t - self._heard_at >= NO_SAMPLES_S:
            outputs.append(Condition(panel.t, "probe_off", True, "no_samples"))
        elif self._heard_at == panel.t and (panel.probe_judged or panel.t >= NO_SAMPLES_S):
            outputs.append(Condition(panel.t, "probe_off", bool(panel.probe_off), panel.probe_off))
        while (due := (self._readings + 1) * VITALS_EVERY_S) <= panel.t + _SLACK_S:
            self._readings += 1
            outputs.append(panel.read(due))
        return outputs

    def flush(self) -> list[Output]:
        outputs = [output for sensor in self._sensors for output in sensor.flush(self._panel)]
        # Nobody is expected to wear the probe once monitoring has been stopped.
        return [*outputs, Condition(self._panel.t, "probe_off", False)]
