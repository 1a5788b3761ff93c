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
# On a line whose phase wobbles more than this, whole cycles get lost.
_NOISIEST_CYCLES = 0.05


@dataclass(frozen=True, eq=False)
class Shift:
    """One blow as the tone's distance from rest, expiration positive, from sample `start`."""

    start: int
    direction: int
    resting_hz: float
    shift_hz: Samples
    finished: bool
    """Whether the tone is heard until the blow is over."""


class _Rest:
    """A stretch of steady tone. Drifts are in Hz a sample."""

    def __init__(self, tone: Samples, start: int, end: int) -> None:
        # The ends of a rest are where the flow around it can still be felt.
        margin = min(_STEADY, (end - start) // 5)
        self.start, self.end = start + margin, end - margin
        self.middle, self.length = (start + end - 1) / 2, end - start
        inner = tone[self.start : self.end]
        self.hz = _level_hz(inner)
        half = len(inner) // 2
        self.drift = (_level_hz(inner[-half:]) - _level_hz(inner[:half])) / (len(inner) - half)
        # How far the oscillators' wander and the line's noise can throw that drift.
        wobble = float(np.cumsum(inner - self.hz).std()) / TRACK_HZ
        self.doubt = (0.2 + 15 * max(wobble, 0.004) / (len(inner) / TRACK_HZ) ** 2.5) / TRACK_HZ

    def drift_to(self, later: "_Rest") -> float:
        return (later.hz - self.hz) / (later.middle - self.middle)


def steady_windows(tone_hz: Samples) -> NDArray[np.bool_]:
    """For each quarter second, by its first sample: does the phase run straight within noise?"""
    cycles = sliding_window_view(np.cumsum(tone_hz - tone_hz[0]) / TRACK_HZ, _STEADY)
    steps = np.arange(_STEADY) - (_STEADY - 1) / 2
    line = cycles.mean(axis=1)[:, None] + np.outer(cycles @ steps / (steps @ steps), steps)
    wobble = (cycles - line).std(axis=1)
    noise = np.quantile(wobble, 0.1)
    return np.asarray((wobble < max(2 * noise, 0.004)) & (noise < _NOISIEST_CYCLES))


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
    before = _rest_before(tone, _resting(steady, height), peak) or _rest_before(
        tone, _resting(steady, height + 1.5 * _NEAR_REST), peak
    )
    if before is None:
        return None
    height = (smooth - before.hz) / max(smooth[peak] - before.hz, MIN_SHIFT_HZ)
    if not height[peak] >= max(1, height[before.end : peak].max(initial=0)):
        return None
    if not _is_blow_shaped(height, peak):
        return None

    end = _next_event(height, peak)
    last = _rest_after(tone, _resting(steady, height)[: end - _STEADY + 1], peak, before)
    if last is None:
        drift = before.drift if abs(before.drift) > before.doubt else 0.0
    else:
        drift = before.drift_to(last)
        # What follows the last rest belongs to the next blow, unless nothing follows at all.
        end = end if end == len(tone) and last.length < _QUIET else last.end
    start = max(0, before.end - _STEADY, peak - 3 * TRACK_HZ)
    shift_hz = tone[start:end] - before.hz - drift * (np.arange(start, end) - before.middle)
    rested = last is not None and end - last.end < 2 * _STEADY
    return Shift(start, direction, direction * before.hz, shift_hz, rested or end < len(tone))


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


def _rest_before(tone: Samples, resting: NDArray[np.bool_], peak: int) -> _Rest | None:
    """The latest full second of rest, or else the longest that there is."""
    first = max(0, peak - _LOOK_BACK)
    runs = _runs(resting[first : max(first, peak - _STEADY)])
    if not runs:
        return None
    start, end = max(runs, key=lambda run: (min(run[1] - run[0], TRACK_HZ), run[1]))
    return _Rest(tone, first + max(start, end - 2 * TRACK_HZ), first + end + _STEADY - 1)


def _rest_after(
    tone: Samples, resting: NDArray[np.bool_], peak: int, before: _Rest
) -> _Rest | None:
    """The first rest in which the tone has stopped sinking, or else the last credible one."""
    for at in range(peak, len(resting) - 2 * _QUIET, _STEADY):
        if resting[at : at + 2 * _QUIET].mean() > 0.9:
            early, late = (_Rest(tone, start, start + _QUIET) for start in (at, at + _QUIET))
            above_hz = (before.drift_to(early) - before.drift_to(late)) * (at - before.middle)
            if abs(above_hz) * _QUIET < 3e-4 * (tone[peak:at] - before.hz).sum():
                return late
    # The blow's own tail, or the bottom of a breath in, can be as steady as a rest; but only
    # a rest lies on the course that the drift takes before the blow, or in the rest itself.
    for start, end in reversed(_runs(resting[peak:])):
        rest = _Rest(tone, peak + max(start, end - 2 * _STEADY), peak + end + _STEADY - 1)
        whole = _Rest(tone, peak + max(start, end - _QUIET), peak + end + _STEADY - 1)
        drift = before.drift_to(rest)
        doubt = before.doubt * (2 if peak + end > len(resting) - _STEADY // 3 else 1)
        if -2 * doubt < drift - before.drift < doubt or (
            end - start > TRACK_HZ and abs(drift - whole.drift) < whole.doubt
        ):
            return rest
    return None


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


def _level_hz(tone: Samples) -> float:
    """The least-squares slope of the phase, which is far less noisy than the plain mean."""
    steps = np.arange(1, len(tone) + 1)
    return float(np.average(tone, weights=steps * steps[::-1]))
