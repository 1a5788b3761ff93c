"""A heart whose beats drive every simulated sensor on one body."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_SHORTEST_INTERVAL_S = 0.22
# Bounds the memory of a sensor that is attached and never read.
_MOST_UNREAD_BEATS = 100_000


@dataclass(frozen=True, slots=True)
class Heartbeat:
    t: float
    """The R peak, in seconds since the simulation began."""
    interval_s: float
    """Since the beat before."""
    stroke: float
    """The stroke volume, as a share of the usual one."""
    transit_s: float
    """Until the pulse rises fastest in the finger."""
    fibrillating: bool


class Heart:
    """Set `hr_bpm` (0 is an arrest), `systolic_mmhg` or `fibrillating` at any time."""

    def __init__(
        self,
        hr_bpm: float = 72,
        *,
        systolic_mmhg: float = 120,
        variability: float = 0.02,
        fibrillating: bool = False,
        seed: int = 0,
    ) -> None:
        self.hr_bpm = hr_bpm
        self.systolic_mmhg = systolic_mmhg
        self.fibrillating = fibrillating
        self._variability = variability
        self._random = np.random.default_rng([seed, 1])
        self._last_t = 0.0
        self._next_t = 0.35
        self._followers: list[deque[Heartbeat]] = []

    def follow(self) -> deque[Heartbeat]:
        """A queue that receives every later beat."""
        self._followers.append(deque(maxlen=_MOST_UNREAD_BEATS))
        return self._followers[-1]

    def beat_until(self, t: float) -> None:
        while self._next_t <= t:
            if self.hr_bpm <= 0:
                self._next_t += _SHORTEST_INTERVAL_S
                continue
            usual_s = 60 / self.hr_bpm
            interval_s = min(self._next_t - self._last_t, 2 * usual_s) if self._last_t else usual_s
            # A ventricle that has had less time to fill ejects less.
            stroke = math.tanh(1.2 * interval_s / usual_s) / math.tanh(1.2)
            beat = Heartbeat(self._next_t, interval_s, stroke, self._transit_s(), self.fibrillating)
            for follower in self._followers:
                follower.append(beat)
            self._last_t = self._next_t
            self._next_t += max(_SHORTEST_INTERVAL_S, usual_s * self._unevenness())

    def _unevenness(self) -> float:
        if self.fibrillating:
            return 0.5 + float(self._random.gamma(5, 0.1))
        breath = math.sin(2 * math.pi * 0.25 * self._next_t)
        return 1 + self._variability * (breath + 0.5 * float(self._random.normal()))

    def _transit_s(self) -> float:
        # The valve opens after a fixed delay; the wave then runs faster in a stiffer artery.
        speed_m_per_s = 5.0 * math.sqrt(max(self.systolic_mmhg, 20) / 120)
        return 0.09 + 0.85 / speed_m_per_s


class HeartSensor:
    """The sample clock of a sensor on a body, and the beats that still shape its signal."""

    _LEAD_S = 0.3
    _MEMORY_S = 5.0

    def __init__(self, heart: Heart, fs_hz: float) -> None:
        self.heart = heart
        self.fs_hz = fs_hz
        self._beats = heart.follow()
        self._elapsed_s = 0.0
        self._count = 0

    def _advance(
        self, duration_s: float
    ) -> tuple[NDArray[np.float64], list[tuple[Heartbeat, slice]]]:
        """The next sample times, and each beat with the part of them that it reaches."""
        self._elapsed_s += duration_s
        first, self._count = self._count, round(self._elapsed_s * self.fs_hz)
        t = np.arange(first, self._count) / self.fs_hz
        self.heart.beat_until(self._elapsed_s + self._LEAD_S)
        reach = []
        for beat in self._beats:
            if beat.t > self._elapsed_s + self._LEAD_S:
                break
            start = math.ceil((beat.t - self._LEAD_S) * self.fs_hz) - first
            end = math.ceil((beat.t + self._MEMORY_S) * self.fs_hz) - first
            reach.append((beat, slice(max(start, 0), max(end, 0))))
        while self._beats and self._beats[0].t + self._MEMORY_S < self._elapsed_s:
            self._beats.popleft()
        return t, reach
