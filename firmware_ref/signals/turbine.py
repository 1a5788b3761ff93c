"""From a turbine's edge times to flow at 100 Hz."""

import math

import numpy as np
from numpy.typing import ArrayLike

from firmware_ref.signals.filters import Samples
from firmware_ref.signals.rotor import Puff, Spin
from firmware_ref.signals.turbine_calibration import (
    COUNTER_SIZE,
    SHORTEST_PERIOD_S,
    STANDSTILL_S,
    TICK_S,
    TurbineCalibration,
)

FS_HZ = 100.0
RANGE_LPS = 16.0
# A spin's first air is dated a little before its first edge, so stillness is settled this late.
_UNSETTLED_S = 0.25


class TurbineMeter:
    """Flow, expiration positive. Sample n is the mean over the n-th 10 ms after `start_tick`.

    A sample is given once later edges can no longer change it: two edges later in a steady
    flow, a quarter of a second at rest, and a few seconds while the rotor runs down.
    """

    def __init__(self, calibration: TurbineCalibration, start_tick: int = 0) -> None:
        self._calibration = calibration
        self._tick = start_tick
        self._elapsed_ticks = 0
        self._spin: Spin | None = None
        self._forward = True
        self._edge_s = 0.0
        self._settled_s = 0.0
        self._given = 0
        self._litres: dict[int, float] = {}

    def feed(self, ticks: ArrayLike, forward: ArrayLike, until_tick: int) -> Samples:
        """Take every edge up to `until_tick` of the 32-bit counter, with PT2's level at each."""
        levels = np.asarray(forward, dtype=np.bool_).tolist()
        for tick, level in zip(np.asarray(ticks, dtype=np.int64).tolist(), levels, strict=True):
            self._edge(self._advance(tick), level)
        now_s = self._advance(int(until_tick))
        if now_s - self._edge_s > STANDSTILL_S:
            self._end_spin()
        if self._spin is None:
            self._settled_s = max(self._settled_s, now_s - _UNSETTLED_S)
        return self._give()

    def flush(self) -> Samples:
        """The samples still held back, when no more edges will come."""
        self._end_spin()
        self._settled_s = max(self._settled_s, self._elapsed_ticks * TICK_S)
        return self._give()

    def _advance(self, tick: int) -> float:
        step = (tick - self._tick) % COUNTER_SIZE
        self._tick = tick
        # A step back is a counter that has restarted, not most of a day of still air.
        if step < COUNTER_SIZE // 2:
            self._elapsed_ticks += step
        return self._elapsed_ticks * TICK_S

    def _edge(self, time_s: float, forward: bool) -> None:
        period_s = time_s - self._edge_s
        if self._spin is not None and period_s < SHORTEST_PERIOD_S:
            return
        if forward != self._forward or period_s > STANDSTILL_S:
            self._end_spin()
        if self._spin is None:
            not_before_s = max(self._edge_s, self._given / FS_HZ)
            self._spin = Spin(self._calibration.dynamics, time_s, not_before_s)
            self._forward = forward
        else:
            self._spread(self._spin.push(period_s))
        self._edge_s = time_s

    def _end_spin(self) -> None:
        if self._spin is not None:
            self._spread(self._spin.finish())
            self._spin = None

    def _spread(self, puffs: list[Puff]) -> None:
        """Share each puff among the samples that it overlaps."""
        litres_per_edge = self._calibration.litres_per_edge(self._forward)
        for puff in puffs:
            start, end = puff.start_s * FS_HZ, puff.end_s * FS_HZ
            if puff.edges and end > start:
                each_l = puff.edges * litres_per_edge / (end - start)
                for sample in range(max(self._given, math.floor(start)), math.ceil(end)):
                    share = min(end, sample + 1) - max(start, sample)
                    self._litres[sample] = self._litres.get(sample, 0.0) + share * each_l
            self._settled_s = max(self._settled_s, min(puff.end_s, self._edge_s))

    def _give(self) -> Samples:
        ready = max(self._given, math.floor(self._settled_s * FS_HZ))
        flow_lps = np.zeros(ready - self._given)
        for sample in [sample for sample in self._litres if sample < ready]:
            flow_lps[sample - self._given] = self._litres.pop(sample) * FS_HZ
        self._given = ready
        return np.clip(flow_lps, -RANGE_LPS, RANGE_LPS)
