"""Whether a train of pulses is a heart's or chance, and its rate."""

import math
from collections import deque

import numpy as np

from firmware_ref.signals.filters import Samples, median
from firmware_ref.signals.pulses import Pulses

CONVINCING = 6.5
"""Evidence that takes up a pulse. Noise of any colour stays below it."""

_ENOUGH_TO_FOLLOW = 1.5
_FOLLOW_FOR_S = 12.0
# Intervals within this share of one another are in step.
_IN_STEP = 0.15
_NEARLY_ALL = 0.85
_MOST = 0.55
_METRONOMIC = 0.02
_LEAP_S = 5.0
_CLEAN = 0.965
_LOPSIDED = 0.4
_IRREGULAR_OVER_S = 6.0
_RANGE_BPM = (24.0, 260.0)


def evidence(pulses: Pulses) -> float:
    """How unlike filtered noise the pulses are; it grows with the root of their number.

    A regular rhythm needs no telling shape, and a telling shape needs no regular rhythm, so both
    a fast, rounded pulse and atrial fibrillation pass. Each term is about zero for noise.
    """
    intervals_s = pulses.intervals_s[pulses.whole]
    count = len(intervals_s)
    upside_down = pulses.skew < -0.15 and -pulses.shape.min() > pulses.shape.max()
    if count < 2 or upside_down:
        return 0.0
    # A few values lie close to their own median by chance, which the added term makes up for.
    unevenness = _spread(intervals_s)
    rhythm = math.log(0.13 / (unevenness + 0.03 / count + 0.01))
    height = math.log(0.2 / (_spread(pulses.strength[pulses.good]) + 0.1 / count + 0.03))
    likeness = math.log(0.1 / (1.01 - median(pulses.likeness)))
    # Narrow-band noise repeats its shape too, but never a lopsided one.
    shape = min(max(pulses.skew - 0.15, 0), 1.2) * likeness * 1.6
    # Random spikes are more uneven than any fibrillation, whose beats the AV node spaces out.
    chaos = 8 * max(unevenness - 0.25, 0)
    return math.sqrt(count) * (max(rhythm, -0.3) + max(height, -0.3) + shape - chaos)


def is_regular(pulses: Pulses) -> bool:
    return bool(pulses.whole.sum() >= 5 and _spread(pulses.intervals_s) < 2 * _METRONOMIC)


def _spread(values: Samples) -> float:
    """The mean relative distance from the median, with the furthest quarter left out."""
    distances = sorted(np.abs(values / median(values) - 1).tolist())
    kept = distances[: len(distances) - len(distances) // 4]
    return float(sum(kept)) / max(len(kept) - 1, 1)


class RateFollower:
    """Takes up a rate on convincing evidence, and follows it for a while on less."""

    def __init__(self) -> None:
        self._convinced_t = -math.inf
        self._interval_s = 1.0
        self._irregular: deque[tuple[float, float]] = deque(maxlen=8)

    def feed(self, t: float, pulses: Pulses, weight: float) -> float | None:
        """Beats a minute, always from these pulses; `weight` is their evidence."""
        intervals_s = pulses.intervals_s[pulses.whole]
        following = weight >= _ENOUGH_TO_FOLLOW and t - self._convinced_t <= _FOLLOW_FOR_S
        if weight >= CONVINCING:
            self._convinced_t = t
        elif not following:
            return None
        clean = pulses.good.mean() > _NEARLY_ALL and median(pulses.likeness) > _CLEAN
        if clean and pulses.skew > _LOPSIDED:
            self._interval_s = self._usual_interval_s(t, intervals_s)
        else:
            # Amid artefacts an uneven interval is a mistake, so only a steady rhythm is reported.
            usual_s = median(intervals_s) if weight >= CONVINCING else self._interval_s
            in_step = _near(intervals_s, usual_s)
            if len(in_step) < max(2, _MOST * len(intervals_s)):
                return None
            self._interval_s = _mean(in_step)
        rate_bpm = 60 / self._interval_s
        return rate_bpm if _RANGE_BPM[0] <= rate_bpm <= _RANGE_BPM[1] else None

    def _usual_interval_s(self, t: float, intervals_s: Samples) -> float:
        # A rate that has just leapt is followed at once, without waiting for the window to fill.
        newest = intervals_s[-max(4, int(np.searchsorted(intervals_s[::-1].cumsum(), _LEAP_S))) :]
        leapt = abs(math.log(_mean(newest) / median(intervals_s))) > 2 * _IN_STEP
        if leapt and len(_near(newest, median(newest))) == len(newest):
            self._irregular.clear()
            return _mean(newest)
        in_step = _near(intervals_s, median(intervals_s))
        share = len(in_step) / len(intervals_s)
        if share > _NEARLY_ALL or (share > _MOST and _spread(in_step) < _METRONOMIC):
            # The rest are beats too weak to reach the finger, and the pauses after them.
            return _mean(in_step)
        # No interval is typical of an irregular rhythm: its rate is a count, over a longer time.
        self._irregular.append((t, _mean(intervals_s)))
        recent = [mean_s for at, mean_s in self._irregular if t - at < _IRREGULAR_OVER_S]
        return sum(recent) / len(recent)


def _near(intervals_s: Samples, usual_s: float) -> Samples:
    return intervals_s[np.abs(intervals_s - usual_s) <= _IN_STEP * usual_s]


def _mean(values: Samples) -> float:
    return float(values.sum()) / len(values)
