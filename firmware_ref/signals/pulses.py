"""The pulses in a few seconds of a plethysmogram's slope, and how far they can be believed."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_ref.signals.filters import Samples, median, normalised, peak_offsets, usual_peak

_REFRACTORY_S = 0.19
_LONGEST_INTERVAL_S = 2.6
# As shares of the usual upstroke.
_WEAKEST = 0.3
_STRONGEST = 3.0
_DICROTIC_WITHIN_S = 0.5
# What falls this soon after it rose is an electrical spike: blood takes longer to drain.
_SPIKE_S = 0.11
# A pulse must be this like the others: the cleaner they are, the nearer the upper figure.
_SAME_SHAPE = (0.75, 0.88)


@dataclass(frozen=True, slots=True)
class Pulses:
    """Arrays have one entry a pulse, or for `intervals_s` and `whole`, one fewer."""

    at: Samples
    """The steepest point of the upstroke, in samples from the start of the window."""
    reach: NDArray[np.intp]
    """The indices of the samples around each upstroke."""
    shape: Samples
    """The usual slope over `reach`, with no mean and a norm of one."""
    likeness: Samples
    """Each pulse's correlation with `shape`."""
    strength: Samples
    good: NDArray[np.bool_]
    intervals_s: Samples
    whole: NDArray[np.bool_]
    """Whether an interval joins two good pulses over sound samples."""
    skew: float
    """Of the slope in whole intervals: blood arrives faster than it leaves, and noise does not."""


def find_pulses(slope: Samples, spoiled: NDArray[np.bool_], fs_hz: float) -> Pulses | None:
    """`slope` has its upstrokes positive. None unless two good pulses follow one another."""
    peaks = _upstrokes(slope, fs_hz)
    if len(peaks) < 2:
        return None
    usual_s = min(median(peaks[1:] - peaks[:-1]) / fs_hz, 1.2)
    offsets = np.arange(-round(0.25 * usual_s * fs_hz), round(0.4 * usual_s * fs_hz) + 1)
    peaks = peaks[(peaks + offsets[0] >= 0) & (peaks + offsets[-1] < len(slope))]
    if len(peaks) < 2:
        return None
    reach = peaks[:, None] + offsets
    shapes = normalised(slope[reach])
    shape = normalised(np.sort(shapes, axis=0)[(len(peaks) - 1) // 2 : len(peaks) // 2 + 1].sum(0))
    if 0 < (shape.argmin() - shape.argmax()) / fs_hz < min(_SPIKE_S, usual_s / 4):
        return None
    likeness = (shapes * shape).sum(axis=1)
    strength = slope[peaks]
    spoiled_before = spoiled.cumsum()
    good = (
        (likeness > min(max(1 - 5 * (1 - median(likeness)), _SAME_SHAPE[0]), _SAME_SHAPE[1]))
        & (strength < _STRONGEST * median(strength))
        & (spoiled_before[reach[:, 0]] == spoiled_before[reach[:, -1]])
    )
    at = peaks + peak_offsets(slope, peaks)
    intervals_s = (at[1:] - at[:-1]) / fs_hz
    whole = (
        good[1:]
        & good[:-1]
        & (intervals_s < _LONGEST_INTERVAL_S)
        & (spoiled_before[peaks[1:]] == spoiled_before[peaks[:-1]])
    )
    if not whole.any():
        return None
    cycles = slope[peaks[0] : peaks[-1]][np.repeat(whole, peaks[1:] - peaks[:-1])]
    cycles = cycles - cycles.sum() / len(cycles)
    squares = cycles * cycles
    skew = float((squares * cycles).sum() * math.sqrt(len(cycles)) / squares.sum() ** 1.5)
    return Pulses(at, reach, shape, likeness, strength, good, intervals_s, whole, skew)


def _upstrokes(slope: Samples, fs_hz: float) -> NDArray[np.intp]:
    usual = usual_peak(slope, fs_hz)
    inner = slope[1:-1]
    tops = ((inner > slope[:-2]) & (inner >= slope[2:]) & (inner > _WEAKEST * usual)).nonzero()[0]
    found: list[tuple[int, float]] = []
    for index, height in zip((tops + 1).tolist(), inner[tops].tolist(), strict=True):
        if not found or index - found[-1][0] >= _REFRACTORY_S * fs_hz:
            found.append((index, height))
        elif height > found[-1][1]:
            found[-1] = (index, height)
    kept = found[:1]
    for place, (index, height) in enumerate(found[1:], start=1):
        following = found[place + 1] if place + 1 < len(found) else None
        if not _is_dicrotic(kept[-1], (index, height), following, fs_hz):
            kept.append((index, height))
    if len(kept) > 1 and kept[0][0] < fs_hz and kept[0][1] < 0.65 * kept[1][1]:
        # The pulse that this wave may belong to lies before the window.
        del kept[0]
    return np.array([index for index, _ in kept], dtype=np.intp)


def _is_dicrotic(
    before: tuple[int, float],
    wave: tuple[int, float],
    after: tuple[int, float] | None,
    fs_hz: float,
) -> bool:
    """A reflected wave is weaker than the pulses on both sides, and rides on the first of them."""
    delay = wave[0] - before[0]
    if after is None:
        return wave[1] < 0.7 * before[1] and delay < 2 * _DICROTIC_WITHIN_S * fs_hz
    share = wave[1] / min(before[1], after[1])
    early = delay < 0.45 * (after[0] - before[0])
    return (share < 0.7 and early) or (share < 0.5 and delay < _DICROTIC_WITHIN_S * fs_hz)
