"""Finds the blows in an unbroken tone, and the drifting rest from which each one departs."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, signal

from firmware_ref.signals.filters import Samples
from firmware_ref.signals.tone import TRACK_HZ

MIN_SHIFT_HZ = 20.0

_STEADY = round(0.25 * TRACK_HZ)
_LOOK_BACK = 10 * TRACK_HZ
_LONGEST_BLOW = 25 * TRACK_HZ
_QUIET = round(1.5 * TRACK_HZ)
# Shares of a blow's peak shift.
_NEAR_REST = 0.12
_NEW_BLOW = 0.3


@dataclass(frozen=True, eq=False)
class Shift:
    """One blow as the tone's distance from rest, expiration positive, from sample `start`."""

    start: int
    direction: int
    resting_hz: float
    shift_hz: Samples
    finished: bool
    """Whether the tone is heard until the blow is over."""


def steady_windows(tone_hz: Samples) -> NDArray[np.bool_]:
    """For each quarter second, by its first sample: does the phase run straight within noise?"""
    cycles = sliding_window_view(np.cumsum(tone_hz - tone_hz[0]) / TRACK_HZ, _STEADY)
    steps = np.arange(_STEADY) - (_STEADY - 1) / 2
    line = cycles.mean(axis=1)[:, None] + np.outer(cycles @ steps / (steps @ steps), steps)
    wobble = (cycles - line).std(axis=1)
    return np.asarray(wobble < np.clip(2 * np.quantile(wobble, 0.1), 0.004, 0.1))


def find_shifts(tone_hz: Samples) -> list[Shift]:
    """Every excursion, up or down, that is shaped like a forced blow."""
    steady = steady_windows(tone_hz)
    shifts: list[Shift] = []
    for direction in (1, -1):
        tone = direction * tone_hz
        smooth = ndimage.uniform_filter1d(tone, 5)
        peaks = signal.find_peaks(smooth, prominence=MIN_SHIFT_HZ, distance=TRACK_HZ)[0]
        taken = np.zeros(len(tone), dtype=np.bool_)
        for peak in sorted(peaks.tolist(), key=lambda at: -smooth[at]):
            if not taken[peak] and (shift := _shift_at(tone, smooth, steady, peak, direction)):
                taken[shift.start : shift.start + len(shift.shift_hz)] = True
                shifts.append(shift)
    return shifts


def _shift_at(
    tone: Samples, smooth: Samples, steady: NDArray[np.bool_], peak: int, direction: int
) -> Shift | None:
    # Most of the seconds after a blow's peak are spent close to rest.
    after = np.sort(smooth[peak : peak + 6 * TRACK_HZ])
    third = max(1, len(after) // 3)
    rough_hz = after[np.argmin(after[third:] - after[:-third]) + third // 2]
    if smooth[peak] - rough_hz < MIN_SHIFT_HZ:
        return None
    height = (smooth - rough_hz) / (smooth[peak] - rough_hz)
    # The tail of a very obstructed blow stays well above rest for longer than that.
    before = _rest_before(_resting(steady, height), peak) or _rest_before(
        _resting(steady, height + 1.5 * _NEAR_REST), peak
    )
    if before is None:
        return None
    first_at, first_hz = _level(tone, *before)
    if smooth[peak] - first_hz < MIN_SHIFT_HZ:
        return None
    height = (smooth - first_hz) / (smooth[peak] - first_hz)
    if height[before[1] : peak].max(initial=0) > 1 or not _is_blow_shaped(height, peak):
        return None

    end = _next_event(height, peak)
    last = _rest_after(
        tone, _resting(steady, height)[: end - _STEADY + 1], peak, first_at, first_hz
    )
    drift = 0.0
    if last is not None:
        last_at, last_hz = _level(tone, *last)
        drift = (last_hz - first_hz) / (last_at - first_at)
        # What follows the last rest belongs to the next blow, unless nothing follows at all.
        end = end if end == len(tone) and last[1] - last[0] < _QUIET else last[1]
    start = max(0, before[1] - _STEADY, peak - 3 * TRACK_HZ)
    shift_hz = tone[start:end] - first_hz - drift * (np.arange(start, end) - first_at)
    rested = last is not None and end - last[1] < _STEADY
    return Shift(start, direction, direction * first_hz, shift_hz, rested or end < len(tone))


def _resting(steady: NDArray[np.bool_], height: Samples) -> NDArray[np.bool_]:
    return steady & (np.abs(height[_STEADY // 2 :][: len(steady)]) < _NEAR_REST)


def _is_blow_shaped(height: Samples, peak: int) -> bool:
    """A blow rises fast and dies away. A tilt or a breath in goes down as it went up."""

    def reach(level: float, step: int) -> int:
        below = np.flatnonzero(height[peak::step] < level)
        return int(below[0]) if len(below) else len(height)

    crest = (reach(0.8, 1) - reach(0.8, -1)) / 2
    rise = reach(0.25, -1) + crest
    # A cough interrupts the fall without ending it.
    later = height[peak : peak + 2 * TRACK_HZ]
    fall = max(reach(0.1, 1), int((later > 0.1).sum())) - crest
    held = reach(0.9, 1) + reach(0.9, -1)
    return fall > max(1.7 * rise, 0.2 * TRACK_HZ, 1.2 * held) and rise < 1.2 * TRACK_HZ


def _rest_before(resting: NDArray[np.bool_], peak: int) -> tuple[int, int] | None:
    """The latest full second of rest, or else the longest that there is."""
    first = max(0, peak - _LOOK_BACK)
    runs = _runs(resting[first : max(first, peak - _STEADY)])
    if not runs:
        return None
    start, end = max(runs, key=lambda run: (min(run[1] - run[0], TRACK_HZ), run[1]))
    return _trimmed(first + max(start, end - 2 * TRACK_HZ), first + end + _STEADY - 1)


def _rest_after(
    tone: Samples, resting: NDArray[np.bool_], peak: int, first_at: float, first_hz: float
) -> tuple[int, int] | None:
    """The first rest in which the tone has stopped sinking, or else the last that there is."""
    for at in range(peak, len(resting) - 2 * _QUIET, _STEADY):
        if resting[at : at + 2 * _QUIET].mean() > 0.9:
            early_at, early_hz = _level(tone, at, at + _QUIET)
            late_at, late_hz = _level(tone, at + _QUIET, at + 2 * _QUIET)
            on_line_hz = np.interp(early_at, (first_at, late_at), (first_hz, late_hz))
            blown = (tone[peak:at] - first_hz).sum()
            if abs(early_hz - on_line_hz) * _QUIET < 3e-4 * blown:
                return at + _QUIET, at + 2 * _QUIET
    runs = _runs(resting[peak:])
    if not runs:
        return None
    start, end = runs[-1]
    return _trimmed(peak + max(start, end - 2 * _STEADY), peak + end + _STEADY - 1)


def _next_event(height: Samples, peak: int) -> int:
    """Where the next blow begins, or the tone or the longest blow ends."""
    after = height[peak : peak + _LONGEST_BLOW]
    quiet = np.cumsum(after < _NEAR_REST) > _QUIET
    again = np.flatnonzero(quiet & (after > _NEW_BLOW))
    return peak + (int(again[0]) if len(again) else len(after))


def _runs(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Stretches of true flags; noise may spoil a few in a row without ending one."""
    at = np.flatnonzero(flags)
    pieces = np.split(at, 1 + np.flatnonzero(np.diff(at) > _STEADY // 3))
    return [(int(piece[0]), int(piece[-1]) + 1) for piece in pieces if len(piece)]


def _trimmed(start: int, end: int) -> tuple[int, int]:
    """The ends of a rest are where the flow around it can still be felt."""
    margin = min(_STEADY, (end - start) // 5)
    return start + margin, end - margin


def _level(tone: Samples, start: int, end: int) -> tuple[float, float]:
    """The middle of a stretch and its frequency: the least-squares slope of its phase."""
    steps = np.arange(1, end - start + 1)
    return (start + end - 1) / 2, float(np.average(tone[start:end], weights=steps * steps[::-1]))
