"""Heartbeats in one lead of an ECG of either polarity, and the heart rate that they make."""

from collections.abc import Sequence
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
    alias_hz,
    highpass,
    lowpass,
    median,
    notch,
    peak_offsets,
)
from firmware_ref.signals.qrs import find_complexes

LOWEST_FS_HZ, HIGHEST_FS_HZ = 50.0, 10_000.0

_WORKING_FS_HZ = 160.0
_MONITOR_BAND_HZ = (0.7, 40.0)
_MONITOR_DELAY_S = 0.005
_QRS_BAND_HZ = (11.0, 30.0)
_NOTCH_WIDTH_HZ = 3.0
_WINDOW_S = 10.0
_STEP_S = 1.0
# A complex is judged with this much of what follows it in view.
_HINDSIGHT_S = 1.0
_REFRACTORY_S = 0.2
_R_WITHIN_S = (0.09, 0.05)
# The notch rings as it first meets the hum.
_START_UP_S = 0.07
# A complex keeps about a tenth of its height in the QRS band; hum and wander keep less than these.
_HUM_RESIDUE = 0.002
_WANDER_RESIDUE = 0.012
# A complex comes back to its baseline. An edge makes this share of its swing at once, and stays.
_EDGE_SHARE = 0.75
_EDGE_S = 0.02
_LOWEST_FS_FOR_SPIKES_HZ = 100.0
_RATE_OVER_S = 10.0
_LONGEST_INTERVAL_S = 4.0


@dataclass(frozen=True, slots=True)
class Beat:
    t: float
    """The R peak. The beat is reported 1 to 2 s later; after a start or a pause, up to 10 s."""


class BeatDetector:
    """With `mains_hz` None, both 50 and 60 Hz are removed. The unit of voltage does not matter."""

    def __init__(self, fs_hz: float, mains_hz: float | None = None) -> None:
        if not LOWEST_FS_HZ <= fs_hz <= HIGHEST_FS_HZ:
            raise ValueError(
                f"an ECG needs {LOWEST_FS_HZ:g} to {HIGHEST_FS_HZ:g} samples a second, "
                f"not {fs_hz:g}"
            )
        if mains_hz not in (None, 50, 60):
            raise ValueError(f"the mains frequency is 50 or 60 Hz, not {mains_hz:g}")
        factor = max(1, int(fs_hz // _WORKING_FS_HZ))
        self._fs_hz = rate = fs_hz / factor
        self._shift_s = (factor - 1) / (2 * fs_hz) - _MONITOR_DELAY_S
        self._gaps = GapFiller()
        self._decimator = Decimator(factor)
        tones = {alias_hz(tone, rate) for tone in ((mains_hz,) if mains_hz else (50, 60))}
        self._unhummed = Filter(
            highpass(rate, _MONITOR_BAND_HZ[0], order=1),
            *(notch(rate, tone, _NOTCH_WIDTH_HZ) for tone in sorted(tones) if 5 < tone < rate / 2),
        )
        self._monitor = Filter(lowpass(rate, _MONITOR_BAND_HZ[1]))
        self._qrs = Filter(highpass(rate, _QRS_BAND_HZ[0], 3), lowpass(rate, _QRS_BAND_HZ[1]))
        self._windows = Windows(rate, _WINDOW_S, _STEP_S)
        self._last: Window | None = None
        self._decided_t = _START_UP_S

    def feed(self, ecg_mv: ArrayLike) -> list[Beat]:
        block = np.asarray(ecg_mv, dtype=np.float64)
        if block.ndim != 1:
            raise ValueError("an ECG block must be a flat array")
        filled, missing = self._gaps.feed(self._decimator.feed(block))
        wide = self._unhummed.feed(filled)
        monitor = self._monitor.feed(wide)
        rows = np.array([filled, wide, monitor, self._qrs.feed(monitor), missing])
        beats = []
        for window in self._windows.feed(rows):
            beats += self._decide(window, window.t - _HINDSIGHT_S)
            self._last = window
        return beats

    def flush(self) -> list[Beat]:
        """The beats that were still waiting for hindsight when the input ended."""
        window = self._windows.unfinished() or self._last
        self._last = None
        return self._decide(window, window.t) if window else []

    def _decide(self, window: Window, until_t: float) -> list[Beat]:
        raw, wide, monitor, band, missing = window.samples
        complexes = find_complexes(band, missing > 0, self._fs_hz)
        if not len(complexes) or self._are_artefacts(complexes, raw, wide, band):
            return []
        times = (window.start + self._r_peaks(monitor, complexes)) / self._fs_hz + self._shift_s
        beats = []
        for t in times.tolist():
            if self._decided_t <= t < until_t:
                beats.append(Beat(t))
                self._decided_t = t + _REFRACTORY_S
        return beats

    def _are_artefacts(
        self, complexes: NDArray[np.intp], raw: Samples, wide: Samples, band: Samples
    ) -> bool:
        """Whether they are what filtering leaves of a larger signal, edges, or lone spikes."""
        half = round(0.1 * self._fs_hz)
        reach = complexes[:, None] + np.arange(-half, half + 1)
        power = (band.take(reach, mode="clip") ** 2).mean(axis=1)
        for whole, least in ((raw, _HUM_RESIDUE), (wide, _WANDER_RESIDUE)):
            swing = median(np.ptp(whole.take(reach, mode="clip"), axis=1))
            if median(power) ** 0.5 < least * swing:
                return True
        if self._are_edges(raw.take(reach, mode="clip")):
            return True
        if self._fs_hz < _LOWEST_FS_FOR_SPIKES_HZ:
            return False
        # A spike has a flat spectrum: its second difference holds six times its power, and the
        # QRS band only its share. Steady noise between the complexes does not count against them.
        bends = np.diff(wide, 2) ** 2
        sharp = bends.take(reach, mode="clip").mean(axis=1) - median(bends[::8])
        share = 2 * (_QRS_BAND_HZ[1] - _QRS_BAND_HZ[0]) / self._fs_hz
        return median(sharp / power) > 0.5 * 6 / share

    def _are_edges(self, shapes: Samples) -> bool:
        """Whether they are the steps of a square wave, a test signal or a lead that flaps."""
        span = max(2, round(_EDGE_S * self._fs_hz))
        at_once = np.abs(shapes[:, span:] - shapes[:, :-span]).max(axis=1)
        lasting = np.abs(shapes[:, -span:].mean(axis=1) - shapes[:, :span].mean(axis=1))
        return median(np.minimum(at_once, lasting) - _EDGE_SHARE * np.ptp(shapes, axis=1)) > 0

    def _r_peaks(self, monitor: Samples, complexes: NDArray[np.intp]) -> Samples:
        before, after = (round(span_s * self._fs_hz) for span_s in _R_WITHIN_S)
        reach = np.clip(complexes[:, None] + np.arange(-before, after + 1), 1, len(monitor) - 2)
        shapes = monitor[reach]
        shapes = shapes - (shapes[:, :1] + shapes[:, -1:]) / 2
        up, down = shapes.max(axis=1), -shapes.min(axis=1)
        # Where R and S are of a size, all beats take the same one, or the intervals would jitter.
        upright = up > (0.5 if median(up) >= median(down) else 2.0) * down
        tops = np.where(upright, shapes.argmax(axis=1), shapes.argmin(axis=1))
        peaks = reach[np.arange(len(reach)), tops]
        offsets = np.where(upright, peak_offsets(monitor, peaks), peak_offsets(-monitor, peaks))
        return np.asarray(peaks + offsets, dtype=np.float64)


def heart_rate(beat_times: Sequence[float], now: float | None = None) -> float | None:
    """Beats a minute over the 10 s before `now`, or over all of them; None once they stop."""
    times = np.asarray(beat_times, dtype=np.float64)
    if now is not None:
        times = times[(times <= now) & (times > now - _RATE_OVER_S - _HINDSIGHT_S)]
    intervals = np.diff(times)
    intervals = intervals[intervals < _LONGEST_INTERVAL_S]
    if len(intervals) < 2:
        return None
    mean_s = float(intervals.mean())
    if now is not None and now - times[-1] > _HINDSIGHT_S + _STEP_S + max(2.0, 1.5 * mean_s):
        return None
    return 60 / mean_s
