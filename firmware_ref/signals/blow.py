"""Picks forced expirations out of a stream of flow."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from respinos_core.protocol.curve import (
    BREATH_IN_L,
    PAUSE_L,
    PAUSE_S,
    CurveValues,
    Samples,
    UnusableCurve,
    integrate_flow,
    measure_curve,
)

START_LPS = 0.1
# Longer than the one second of ATS/ERS 2019, so that a late last push still counts.
PLATEAU_S = 2.0
LONGEST_S = 30.0


@dataclass(frozen=True, eq=False)
class Blow:
    """One expiration with its lead-in and plateau; `t` is the time of its first sample."""

    t: float
    fs_hz: float
    flow_lps: Samples
    volume_l: Samples
    values: CurveValues | None
    reason: str | None = None


class BlowDetector:
    """Reports each blow once it has ended, and passes over quiet breaths."""

    def __init__(self, fs_hz: float) -> None:
        self._fs_hz = fs_hz
        self._seen = 0
        self._lead_in: deque[float] = deque([0.0], maxlen=max(1, round(PAUSE_S * fs_hz / 2)))
        self._flows: list[float] = []
        self._volumes: list[float] = []
        self._peak_lps = self._most_l = 0.0

    @property
    def blowing(self) -> bool:
        """Whether the expiration under way is already more than a quiet breath."""
        # Very obstructed lungs blow no harder than a quiet breath, but for much longer.
        long = len(self._flows) > (4 + PLATEAU_S) * self._fs_hz and self._peak_lps >= 0.6
        return long or self._most_l >= 1.2 or (self._peak_lps >= 1.2 and self._most_l >= 0.2)

    def feed(self, flow_lps: ArrayLike) -> list[Blow]:
        blows: list[Blow] = []
        for flow in np.asarray(flow_lps, dtype=np.float64).tolist():
            self._seen += 1
            if self._flows:
                self._extend(flow)
                if self._ended():
                    blows += self.flush()
            elif flow > START_LPS:
                self._flows = [*self._lead_in]
                self._volumes = [0.0] * len(self._flows)
                self._extend(flow)
            else:
                self._lead_in.append(0.0 if flow < -START_LPS else flow)
        return blows

    def flush(self) -> list[Blow]:
        """End the expiration under way, as when the test is stopped."""
        blows = [self._measure()] if self.blowing else []
        self._flows, self._volumes = [], []
        self._peak_lps = self._most_l = 0.0
        self._lead_in.clear()
        self._lead_in.append(0.0)
        return blows

    def _extend(self, flow: float) -> None:
        self._flows.append(flow)
        known = flow if math.isfinite(flow) else 0.0
        self._volumes.append(self._volumes[-1] + known / self._fs_hz)
        self._peak_lps = max(self._peak_lps, known)
        self._most_l = max(self._most_l, self._volumes[-1])

    def _ended(self) -> bool:
        volumes, plateau = self._volumes, round(PLATEAU_S * self._fs_hz)
        return (
            self._most_l - volumes[-1] > BREATH_IN_L
            or (len(volumes) > plateau and volumes[-1] - volumes[-1 - plateau] < PAUSE_L / 2)
            or len(volumes) >= LONGEST_S * self._fs_hz
        )

    def _measure(self) -> Blow:
        flow = np.array(self._flows)
        t = (self._seen - len(flow)) / self._fs_hz
        values, reason = None, None
        try:
            values = measure_curve(self._fs_hz, flow_lps=flow)
        except UnusableCurve as error:
            reason = str(error)
        known = np.flatnonzero(np.isfinite(flow))
        flow = np.interp(np.arange(len(flow)), known, flow[known])
        return Blow(t, self._fs_hz, flow, integrate_flow(flow, self._fs_hz), values, reason)
