"""Streaming pieces whose output does not depend on how the input is cut into blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Samples = NDArray[np.float64]
"""Time runs along the last axis, so several channels are the rows of one array."""

# A cut-off is kept this far below half the sampling rate, where a design is still well behaved.
_HIGHEST_CUTOFF = 0.45


class Filter:
    """A causal IIR filter that starts at rest on its first sample. Input must be finite."""

    def __init__(self, *sections: Samples) -> None:
        self._sections = np.vstack(sections)
        self._state: Samples | None = None
        self._first: Samples | float = 0.0
        sums = self._sections.reshape(-1, 2, 3).sum(axis=2)
        self._gain_at_rest = float(np.prod(sums[:, 0] / sums[:, 1]))

    def feed(self, block: Samples) -> Samples:
        if block.shape[-1] == 0:
            return block
        if self._state is None:
            self._first = block[..., :1].copy()
            self._state = np.zeros((len(self._sections), *block.shape[:-1], 2))
        # Filtering the change since the first sample keeps a constant input exactly constant.
        change, self._state = signal.sosfilt(self._sections, block - self._first, zi=self._state)
        return np.asarray(change + self._first * self._gain_at_rest, dtype=np.float64)


def lowpass(fs_hz: float, cutoff_hz: float, order: int = 2) -> Samples:
    """Butterworth sections for `Filter`."""
    cutoff_hz = min(cutoff_hz, _HIGHEST_CUTOFF * fs_hz)
    return np.asarray(signal.butter(order, cutoff_hz, "lowpass", fs=fs_hz, output="sos"))


def highpass(fs_hz: float, cutoff_hz: float, order: int = 2) -> Samples:
    """Butterworth sections for `Filter`."""
    return np.asarray(signal.butter(order, cutoff_hz, "highpass", fs=fs_hz, output="sos"))


def notch(fs_hz: float, centre_hz: float, width_hz: float) -> Samples:
    """A section for `Filter` that removes one tone, which must lie below half of `fs_hz`."""
    return np.concatenate(signal.iirnotch(centre_hz, centre_hz / width_hz, fs=fs_hz))[None, :]


def alias_hz(tone_hz: float, fs_hz: float) -> float:
    """Where a tone appears once it is sampled."""
    return abs(tone_hz - round(tone_hz / fs_hz) * fs_hz)


class GapFiller:
    """Holds the last known value over missing (not finite) samples, so that filters survive."""

    def __init__(self) -> None:
        self._last: Samples | None = None

    def feed(self, block: Samples) -> tuple[Samples, NDArray[np.bool_]]:
        """The filled block (zero before any known value), and which samples were missing."""
        missing = ~np.isfinite(block)
        if block.shape[-1] == 0:
            return block, missing
        if missing.any():
            before = np.zeros((*block.shape[:-1], 1)) if self._last is None else self._last
            source = np.where(missing, 0, np.arange(1, block.shape[-1] + 1))
            known = np.maximum.accumulate(source, axis=-1)
            block = np.take_along_axis(np.concatenate([before, block], axis=-1), known, axis=-1)
        self._last = block[..., -1:].copy()
        return block, missing


class Decimator:
    """The mean of every `factor` samples; one missing sample makes its group missing."""

    def __init__(self, factor: int) -> None:
        self._factor = factor
        self._rest: Samples | None = None

    def feed(self, block: Samples) -> Samples:
        if self._factor == 1:
            return block
        if self._rest is not None:
            block = np.concatenate([self._rest, block], axis=-1)
        whole = block.shape[-1] // self._factor * self._factor
        self._rest = block[..., whole:].copy()
        total = block[..., 0 : whole : self._factor].copy()
        for offset in range(1, self._factor):
            total += block[..., offset : whole : self._factor]
        return total / self._factor


@dataclass(frozen=True, slots=True)
class Window:
    t: float
    """Seconds since the first sample; every sample in the window is earlier."""
    start: int
    """The index of the window's first sample in the whole stream."""
    samples: Samples


class Windows:
    """The last `length_s` of a stream, every `step_s`. Early windows are shorter."""

    def __init__(self, fs_hz: float, length_s: float, step_s: float) -> None:
        self._fs_hz = fs_hz
        self._step_s = step_s
        self._length = round(length_s * fs_hz)
        self._kept: Samples | None = None
        self._count = 0
        self._steps = 0

    def feed(self, block: Samples) -> list[Window]:
        kept = block if self._kept is None else np.concatenate([self._kept, block], axis=-1)
        self._count += block.shape[-1]
        windows = list(self._due(kept))
        self._kept = kept[..., -self._length :].copy()
        return windows

    def unfinished(self) -> Window | None:
        """The window that ends with the last sample, unless `feed` has given it already."""
        if self._kept is None or self._count == self._end_of(self._steps):
            return None
        return Window(self._count / self._fs_hz, self._count - self._kept.shape[-1], self._kept)

    def _due(self, kept: Samples) -> Iterator[Window]:
        first = self._count - kept.shape[-1]
        while (end := self._end_of(self._steps + 1)) <= self._count:
            self._steps += 1
            start = max(0, end - self._length)
            yield Window(self._steps * self._step_s, start, kept[..., start - first : end - first])

    def _end_of(self, step: int) -> int:
        # The margin absorbs a rate that was worked out from rounded time stamps.
        return math.floor(step * self._step_s * self._fs_hz + 0.25)


def median(values: Samples) -> float:
    """The median of a short, non-empty array, without the overhead of `np.median`."""
    ordered = sorted(values.tolist())
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def peak_offsets(values: Samples, peaks: NDArray[np.intp]) -> Samples:
    """How far, in samples, a parabola puts each inner peak from its highest sample."""
    before, at, after = values[peaks - 1], values[peaks], values[peaks + 1]
    bend = np.minimum(before - 2 * at + after, -np.finfo(float).tiny)
    return np.asarray(np.clip((before - after) / 2, bend / 2, -bend / 2) / bend, dtype=np.float64)


def usual_peak(values: Samples, fs_hz: float) -> float:
    """The median of the highest values of 2 s spans, each of which holds a heartbeat."""
    span = min(round(2 * fs_hz), len(values))
    return median(values[len(values) % span :].reshape(-1, span).max(axis=1))


def normalised(shapes: Samples) -> Samples:
    """Rows with no mean and a norm of one, whose products sum to their correlation."""
    centred = shapes - shapes.sum(axis=-1, keepdims=True) / shapes.shape[-1]
    norm = np.sqrt((centred * centred).sum(axis=-1, keepdims=True))
    return np.asarray(centred / np.maximum(norm, np.finfo(float).tiny), dtype=np.float64)
