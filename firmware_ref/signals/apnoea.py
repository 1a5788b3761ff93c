"""The apnoea monitor's rule: SpO2 falls 5 points within 5 s, or 5 s pass with no pulse."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# From Wakidi et al. 2021.
FALL_POINTS = 5.0
FALL_WITHIN_S = 5.0
NO_PULSE_S = 5.0

# The paper does not say when its alarm ends. Here the saturation must come most of the way back.
_RECOVERED_WITHIN_POINTS = 2.0
# One that stays lower, yet in the normal range, is a new baseline after this long.
_NORMAL_PCT = 95.0
_NEW_BASELINE_S = 30.0
# A lone twitch, which the vibrator itself can cause, is not a pulse that has returned.
_PULSES_TO_RECOVER = 3
_ROUNDING = 1e-9

Cause = Literal["desaturation", "no_pulse"]


@dataclass(frozen=True, slots=True)
class ApnoeaChange:
    t: float
    kind: Literal["apnoea", "probe_off"]
    active: bool
    cause: Cause | None = None


class ApnoeaWatch:
    """Call `feed` on every tick, also when nothing arrived: silence is a lost pulse."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=1024)
        self._pulse_t: float | None = None
        self._pulses_in_a_row = 0
        self._pulseless = False
        self._fell_from: float | None = None
        self._normal_since: float | None = None
        self._finger_off = False
        self._cause: Cause | None = None

    @property
    def alarming(self) -> bool:
        """Whether the alarm sounds and the vibrator runs."""
        return self._cause is not None

    def feed(
        self, t: float, *, spo2: float | None = None, pulse: bool = False, finger_off: bool = False
    ) -> list[ApnoeaChange]:
        """`spo2` is a new value (0 is the monitor's marker for none); `pulse`, a beat seen now."""
        changes = []
        finger_off = finger_off and not pulse
        if finger_off != self._finger_off:
            self._finger_off = finger_off
            changes.append(ApnoeaChange(t, "probe_off", finger_off))
        if finger_off:
            # An alarm that has begun goes on: a probe that falls off is no sign of recovery.
            self._pulse_t, self._pulses_in_a_row = t, 0
            self._recent.clear()
            return changes
        self._watch_pulse(t, pulse)
        if spo2 is not None and math.isfinite(spo2) and spo2 > 0:
            # The monitor's own formula can pass 100, and a fall from there is no desaturation.
            self._watch_saturation(t, min(spo2, 100.0))
        return changes + self._alarm(t)

    def _watch_pulse(self, t: float, pulse: bool) -> None:
        if self._pulse_t is None:
            self._pulse_t = t
        if t - self._pulse_t >= NO_PULSE_S - _ROUNDING:
            self._pulseless, self._pulses_in_a_row = True, 0
        if pulse:
            self._pulse_t = t
            self._pulses_in_a_row += 1
            self._pulseless &= self._pulses_in_a_row < _PULSES_TO_RECOVER

    def _watch_saturation(self, t: float, spo2: float) -> None:
        while self._recent and t - self._recent[0][0] > FALL_WITHIN_S + _ROUNDING:
            self._recent.popleft()
        self._recent.append((t, spo2))
        highest = max(value for _, value in self._recent)
        if highest - spo2 >= FALL_POINTS - _ROUNDING:
            self._fell_from = max(highest, self._fell_from or 0)
            self._normal_since = None
        elif self._fell_from is not None:
            if spo2 < _NORMAL_PCT:
                self._normal_since = None
            elif self._normal_since is None:
                self._normal_since = t
            at_rest = self._normal_since is not None and t - self._normal_since >= _NEW_BASELINE_S
            if at_rest or spo2 >= self._fell_from - _RECOVERED_WITHIN_POINTS:
                self._fell_from = None

    def _alarm(self, t: float) -> list[ApnoeaChange]:
        cause: Cause | None = None
        if self._pulseless:
            cause = "no_pulse"
        elif self._fell_from is not None:
            cause = "desaturation"
        # A pulse that stops during a desaturation is news; its return, with SpO2 still low, is not.
        if cause == self._cause or (cause == "desaturation" and self._cause):
            return []
        change = ApnoeaChange(t, "apnoea", cause is not None, cause or self._cause)
        self._cause = cause
        return [change]


def held_at_rail(samples: ArrayLike, full_scale: float = 1023) -> bool:
    """Whether light floods the photodiode, as it does with no finger in the clip.

    The lower rail proves nothing: it is where a band-passed trace rests when the pulse stops.
    """
    counts = np.asarray(samples, dtype=np.float64)
    return bool(counts.size and counts.min() >= 0.98 * full_scale)
