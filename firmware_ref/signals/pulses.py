"""The pulses in a few seconds of a plethysmogram's slope, and how far they can be believed."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_ref.signals.filters import Samples, median, normalised, peak_offsets, usual_peak

_REFRACTORY_S = 0.19
_MOST_WAVES_PER_S = 7.0
_HALF_RISE_S = 0.1
_LONGEST_INTERVAL_S = 2.6
# As shares of the usual upstroke.
WEAKEST = 0.3
_STRONGEST = 3.0
_TALLEST_REFLECTION = 0.7
_WEAKEST_EARLY_BEAT = 0.4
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


def find_pulses(
    slope: Samples, spoiled: NDArray[np.bool_], fs_hz: float, weakest: float = WEAKEST
) -> Pulses | None:
    """`slope` has its upstrokes positive. None unless two good pulses follow one another."""
    peaks = _upstrokes(slope, fs_hz, weakest)
    if len(peaks) < 2:
        return None
    usual_s = min(median((peaks[1:] - peaks[:-1]) / fs_hz), 1.2)
    offsets = np.arange(-round(0.25 * usual_s * fs_hz), round(0.4 * usual_s * fs_hz) + 1)
    peaks = peaks[(peaks + offsets[0] >= 0) & (peaks + offsets[-1] < len(slope))]
    if len(peaks) < 2:
        return None
    reach = peaks[:, None] + offsets
    shapes = normalised(slope[reach])
    shape = normalised(np.sort(shapes, axis=0)[(len(peaks) - 1) // 2 : len(peaks) // 2 + 1].sum(0))
    falls_after_s = (shape.argmin() - shape.argmax()) / fs_hz
    if 0 < falls_after_s < min(_SPIKE_S, usual_s / 5) and -shape.min() > 0.6 * shape.max():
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


def _upstrokes(slope: Samples, fs_hz: float, weakest: float) -> NDArray[np.intp]:
    inner = slope[1:-1]
    steep = inner > weakest * usual_peak(slope, fs_hz)
    tops = (steep & (inner > slope[:-2]) & (inner >= slope[2:])).nonzero()[0] + 1
    if len(tops) > _MOST_WAVES_PER_S * len(slope) / fs_hz:
        return tops[:0]
    # Waves are compared by how far they rise: a reflected one can be steep, but is never tall.
    risen = np.maximum(slope, 0).cumsum()
    half = round(_HALF_RISE_S * fs_hz)
    heights = risen.take(tops + half, mode="clip") - risen.take(tops - half - 1, mode="clip")
    found: list[tuple[int, float]] = []
    for index, height in zip(tops.tolist(), heights.tolist(), strict=True):
        if not found or index - found[-1][0] >= _REFRACTORY_S * fs_hz:
            found.append((index, height))
        elif slope[index] > slope[found[-1][0]]:
            found[-1] = (index, height)
    kept = _without_reflections(found, fs_hz, _TALLEST_REFLECTION)
    if len(found) - len(kept) < len(kept) / 3:
        # A reflected wave follows every pulse. One that comes now and then is an early beat.
        kept = _without_reflections(found, fs_hz, _WEAKEST_EARLY_BEAT)
    if len(kept) > 1 and kept[0][0] < fs_hz and kept[0][1] < _TALLEST_REFLECTION * kept[1][1]:
        # The pulse that this wave may belong to lies before the window.
        del kept[0]
    return np.array([index for index, _ in kept], dtype=np.intp)


def _without_reflections(
    waves: list[tuple[int, float]], fs_hz: float, tallest: float
) -> list[tuple[int, float]]:
    """A dicrotic wave is lower than the pulses on both sides, and rides on the first of them."""
    kept = waves[:1]
    for place, (index, height) in enumerate(waves[1:], start=1):
        last_index, last_height = kept[-1]
        delay_s = (index - last_index) / fs_hz
        pulse = next(
            (wave for wave in waves[place + 1 : place + 2] if height < tallest * wave[1]), None
        )
        if height >= tallest * last_height:
            reflected = False
        elif pulse is None:
            reflected = place >= len(waves) - 1 and delay_s < 2 * _DICROTIC_WITHIN_S
        else:
            early = delay_s < 0.45 * (pulse[0] - last_index) / fs_hz
            reflected = early or (height < 0.5 * last_height and delay_s < _DICROTIC_WITHIN_S)
        if not reflected:
            kept.append((index, height))
    return kept
