"""The oximeter's front end: raw light in, windows of filtered slope out."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_ref.signals.filters import (
    Decimator,
    Filter,
    GapFiller,
    Samples,
    Window,
    Windows,
    highpass,
    lowpass,
)

LOWEST_FS_HZ, HIGHEST_FS_HZ = 20.0, 4000.0

# Faster input is averaged down to between this rate and twice it; slower input is interpolated.
_WORKING_FS_HZ = 49.0
_BAND_HZ = (0.4, 5.5)
# The low-pass filter's group delay over the upstroke's spectrum.
_DELAY_S = 0.05
# LEDs and converters give a few wild samples as they start.
_START_UP_S = 0.05
_LONGEST_BRIDGED_GAP_S = 0.06
_SHORTEST_CLIP_S = 0.06
# A trace hits a rail, covering this share of its range in two samples; it only eases into a trough.
_ABRUPT = 0.03
_LONGEST_TROUGH_S = 1.9
# A trace that swings between two levels, this much of the time at one, is clipped, noisy or not.
_MOSTLY = 0.9
_DIFFERENCE = np.array([[1.0, -1.0, 0.0, 1.0, 0.0, 0.0]])


@dataclass(frozen=True, slots=True)
class Trace:
    """One window. Rows are infrared and, where the sensor has it, red."""

    t: float
    start_t: float
    """The time at which what the first sample of `slopes` shows really happened."""
    fs_hz: float
    levels: Samples
    """The light as measured."""
    slopes: Samples
    """Per sample: as a share of the light with two colours, else in the trace's own unit."""
    missing: NDArray[np.bool_]
    clipped: NDArray[np.bool_]
    """At a rail, or without any change for longer than a heart rests."""


class Plethysmogram:
    def __init__(self, fs_hz: float, length_s: float, step_s: float) -> None:
        if not LOWEST_FS_HZ <= fs_hz <= HIGHEST_FS_HZ:
            raise ValueError(
                f"a pulse needs {LOWEST_FS_HZ:g} to {HIGHEST_FS_HZ:g} samples a second, "
                f"not {fs_hz:g}"
            )
        factor = max(1, int(fs_hz // _WORKING_FS_HZ))
        self._repeat = math.ceil(_WORKING_FS_HZ / fs_hz)
        self._fs_hz = fs_hz * self._repeat / factor
        self._shift_s = (factor - 2) / (2 * fs_hz) - _DELAY_S
        self._start_up = math.ceil(_START_UP_S * fs_hz)
        self._gaps = GapFiller()
        self._decimator = Decimator(factor)
        self._filter = Filter(
            highpass(fs_hz * self._repeat, _BAND_HZ[0]),
            lowpass(fs_hz * self._repeat, _BAND_HZ[1], order=3),
            _DIFFERENCE * [factor, factor, 1, 1, 1, 1],
        )
        self._begun = False
        self._windows = Windows(self._fs_hz, length_s, step_s)
        self._colours: int | None = None
        self._waiting: list[Samples] = []
        self._fed = 0
        self._per_step = step_s * fs_hz
        self._due = self._per_step - factor - 1

    def feed(self, ir: ArrayLike, red: ArrayLike | None = None) -> list[Trace]:
        rows = [np.asarray(row, dtype=np.float64) for row in ([ir] if red is None else [ir, red])]
        if rows[0].ndim != 1 or rows[0].shape != rows[-1].shape:
            raise ValueError("red and infrared must be flat arrays of the same length")
        self._colours = self._colours or len(rows)
        if len(rows) != self._colours:
            raise ValueError("give red with every block or with none")
        block = np.array(rows)
        block[:, : max(0, self._start_up - self._fed)] = np.nan
        self._fed += block.shape[1]
        # Small blocks only queue until a window is due, which keeps a live device cheap.
        self._waiting.append(block)
        return self._drain() if self._fed >= self._due else []

    def flush(self) -> list[Trace]:
        traces = self._drain()
        last = self._windows.unfinished()
        return [*traces, self._trace(last)] if last else traces

    def _drain(self) -> list[Trace]:
        if not self._waiting:
            return []
        block, missing = self._gaps.feed(np.concatenate(self._waiting, axis=1))
        self._waiting.clear()
        levels = np.repeat(block, self._repeat, axis=1)
        lost = np.repeat(missing.any(axis=0), self._repeat)
        first = 0
        if not self._begun:
            self._begun = not lost.all()
            first = int(lost.argmin()) if self._begun else len(lost)
        slopes = np.hstack([np.zeros((len(levels), first)), self._filter.feed(levels[:, first:])])
        levels[:, :first] = np.nan
        rows = np.vstack([levels, lost, slopes])
        windows = self._windows.feed(self._decimator.feed(rows))
        self._due += len(windows) * self._per_step
        return [self._trace(window) for window in windows]

    def _trace(self, window: Window) -> Trace:
        colours = len(window.samples) // 2
        levels = window.samples[:colours]
        lost = window.samples[colours] > 0.5
        if math.isnan(levels[0, 0]):
            # Until its first sample, the light is taken to be what that sample shows.
            unknown = np.isnan(levels[0])
            levels = np.nan_to_num(np.where(unknown, levels[:, [unknown.argmin()]], levels))
            lost = lost | unknown
        missing = np.zeros(len(lost), dtype=np.bool_)
        for start, end in _runs(lost, round(_LONGEST_BRIDGED_GAP_S * self._fs_hz) + 1):
            missing[start:end] = True
        clipped = np.zeros(len(lost), dtype=np.bool_)
        for level in levels:
            self._mark_rails(level, lost, clipped)
        start_t = window.start / self._fs_hz + self._shift_s
        slopes = window.samples[colours + 1 :]
        if colours == 2:
            slopes = slopes / self._light(levels)
        return Trace(window.t, start_t, self._fs_hz, levels, slopes, missing, clipped)

    def _light(self, levels: Samples) -> Samples:
        """What turns a slope of light into one of absorbance, in step with the filter's delay."""
        if levels.min() <= 0:
            # Filtered colours have no level, and a sensor that was dark has only its newest.
            newest = np.abs(levels[:, -round(self._fs_hz) :]).mean(axis=1, keepdims=True)
            return np.asarray(np.maximum(newest, 1e-9), dtype=np.float64)
        earlier = np.arange(levels.shape[1]) - round(_DELAY_S * self._fs_hz)
        return levels.take(earlier, axis=1, mode="clip")

    def _mark_rails(
        self, level: Samples, lost: NDArray[np.bool_], marks: NDArray[np.bool_]
    ) -> None:
        known = level[~lost]
        if not len(known):
            return
        low, high = known.min(), known.max()
        shortest = round(_SHORTEST_CLIP_S * self._fs_hz) + self._repeat
        margin = _ABRUPT * (high - low)
        on_top = (known > high - margin)[(known < low + margin) | (known > high - margin)]
        if len(on_top) > _MOSTLY * len(known) and np.count_nonzero(np.diff(on_top)) > 3:
            marks |= ~lost
        for start, end in _runs(level == low, shortest) + _runs(level == high, shortest):
            beside = [index for index in (start - 2, end + 1) if 0 <= index < len(level)]
            abrupt = (np.abs(level[beside] - level[start]) > margin).all()
            if abrupt or end - start > _LONGEST_TROUGH_S * self._fs_hz:
                marks[start:end] = ~lost[start:end]


def _runs(marked: NDArray[np.bool_], shortest: int) -> list[tuple[int, int]]:
    """The start and end of each row of at least `shortest` marks."""
    if np.count_nonzero(marked) < shortest:
        return []
    edges = np.diff(marked, prepend=False, append=False).nonzero()[0].reshape(-1, 2)
    return [(start, end) for start, end in edges.tolist() if end - start >= shortest]
