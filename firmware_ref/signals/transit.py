"""Pulse arrival time: from the ECG's R peak to the steepest rise of the pulse in the finger."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from firmware_ref.signals.ecg import Beat
from firmware_ref.signals.ppg import PulseReading

NO_PULSE = "no pulse"
TOO_FEW = "too few beats with a pulse"
UNSTEADY = "the pulse does not keep step with the ECG"

# No pulse reaches a finger sooner. A monitor that filters its trace can add half a second.
_ARRIVAL_S = (0.1, 0.9)
_OVER_S = 12.0
# Beats this old are reported by now, so the result does not depend on how the input was cut.
_SETTLED_S = 2.0
_FEWEST_PAIRS = 4
_IN_STEP_S = 0.025
_SHARE_IN_STEP = 0.7
# Several minutes of beats, so that both streams may be fed in long blocks.
_KEPT = 4096


@dataclass(frozen=True, slots=True)
class TransitReading:
    t: float
    ptt_ms: float | None
    reason: str | None = None


class TransitTimer:
    """Takes what the detectors made of the same stretch of two streams that began together."""

    def __init__(self) -> None:
        self._beats: deque[float] = deque(maxlen=_KEPT)
        self._pulses: deque[float] = deque(maxlen=64)

    def feed(self, beats: Iterable[Beat], readings: Iterable[PulseReading]) -> list[TransitReading]:
        """One reading for each of the oximeter's."""
        known = [*self._beats, *(beat.t for beat in beats)]
        timed = [self._read(reading, known) for reading in readings]
        since = timed[-1].t - _OVER_S - _ARRIVAL_S[1] if timed else 0
        self._beats = deque((t for t in known if t >= since), maxlen=_KEPT)
        return timed

    def _read(self, reading: PulseReading, beats: list[float]) -> TransitReading:
        self._pulses.extend(reading.pulses_t)
        if reading.hr is None:
            return TransitReading(reading.t, None, NO_PULSE)
        delays = []
        for pulse_t in self._pulses:
            if _SETTLED_S <= reading.t - pulse_t <= _OVER_S:
                place = bisect_right(beats, pulse_t - _ARRIVAL_S[0])
                if place and pulse_t - beats[place - 1] <= _ARRIVAL_S[1]:
                    delays.append(pulse_t - beats[place - 1])
        if len(delays) < _FEWEST_PAIRS:
            return TransitReading(reading.t, None, TOO_FEW)
        usual_s = median(delays)
        in_step = [delay for delay in delays if abs(delay - usual_s) <= _IN_STEP_S]
        if len(in_step) < _SHARE_IN_STEP * len(delays):
            return TransitReading(reading.t, None, UNSTEADY)
        return TransitReading(reading.t, round(1000 * sum(in_step) / len(in_step), 1))
