"""Breathing rate from airflow, or from any signal that follows lung volume."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import find_peaks, peak_widths, sosfiltfilt

from firmware_ref.signals.filters import Decimator, Samples, Window, Windows, lowpass, median

STEP_S = 5.0
RATE_WINDOW_S = 20.0
HISTORY_S = 60.0
MIN_FS_HZ = 4.0
SLOWEST_PER_MIN = 3.5
FASTEST_PER_MIN = 66.0
# The usual definition of an apnoea in adults.
APNOEA_S = 10.0

_WORKING_HZ = 20.0
_BAND_HZ = 1.4
_LONGEST_GAP_S = 0.5
# A breath is at least this share of the deep ones around it, and of those before an apnoea.
_SHALLOWEST = 0.3
_SHALLOWEST_REMEMBERED = 0.15
_MEMORY_HALF_LIFE_S = 180.0


@dataclass(frozen=True)
class BreathingReading:
    t: float
    rr: float | None
    reason: str | None = None


class _NoRate(Exception):
    """The signal supports no rate, for the reason given."""


class BreathingRate:
    """Breaths a minute over the last 20 s, every 5 s.

    `flow` has expiration positive; `volume` rises with the breath in. Units do not matter.
    """

    def __init__(self, fs_hz: float, signal: Literal["flow", "volume"] = "flow") -> None:
        if not round(fs_hz, 3) >= MIN_FS_HZ:
            raise ValueError(f"breathing needs at least {MIN_FS_HZ:g} samples a second")
        if signal not in ("flow", "volume"):
            raise ValueError("signal must be 'flow' or 'volume'")
        factor = max(1, int(fs_hz / _WORKING_HZ))
        self._fs_hz = fs_hz / factor
        self._is_flow = signal == "flow"
        self._decimator = Decimator(factor)
        self._windows = Windows(self._fs_hz, HISTORY_S, STEP_S)
        self._band = lowpass(self._fs_hz, _BAND_HZ, order=4)
        self._usual_depth = 0.0

    def feed(self, block: ArrayLike) -> list[BreathingReading]:
        samples = self._decimator.feed(np.asarray(block, dtype=np.float64))
        return [self._read(window) for window in self._windows.feed(samples)]

    def _read(self, window: Window) -> BreathingReading:
        self._usual_depth *= 0.5 ** (STEP_S / _MEMORY_HALF_LIFE_S)
        try:
            return BreathingReading(window.t, round(self._rate(window.samples), 2))
        except _NoRate as refusal:
            return BreathingReading(window.t, None, str(refusal))

    def _rate(self, samples: Samples) -> float:
        raw = self._since_last_gap(samples)
        recent = round(RATE_WINDOW_S * self._fs_hz)
        if np.ptp(raw[-recent:]) <= 1e-9 * np.abs(raw).max():
            raise _NoRate("no breathing: the signal is flat")
        # Only past samples are here, so filtering both ways is causal and delays no peak.
        smooth = np.asarray(sosfiltfilt(self._band, raw, padtype="even"), dtype=np.float64)
        if smooth[-recent:].var() < (raw - smooth)[-recent:].var():
            raise _NoRate("the signal is mostly noise")
        volume = -np.cumsum(smooth - smooth.mean()) / self._fs_hz if self._is_flow else smooth
        peaks, depths = self._find_breaths(volume)
        if len(peaks) < 2:
            raise _NoRate("too few breaths to count")

        ages_s = (len(volume) - peaks) / self._fs_hz
        intervals_s = -np.diff(ages_s)
        if ages_s[-1] > min(RATE_WINDOW_S, max(APNOEA_S, 1.8 * median(intervals_s))):
            raise _NoRate(f"no breath for {ages_s[-1]:.0f} s")
        counted = max(1, int((ages_s <= RATE_WINDOW_S).sum()) - 1)
        rate = 60 / float(intervals_s[-counted:].mean())
        if not SLOWEST_PER_MIN <= rate <= FASTEST_PER_MIN:
            raise _NoRate("the rhythm is too slow or too fast to be breathing")
        self._usual_depth = max(self._usual_depth, median(depths))
        return rate

    def _since_last_gap(self, samples: Samples) -> Samples:
        """Short gaps are drawn across; a long one may hide a breath, so counting starts anew."""
        known = np.flatnonzero(np.isfinite(samples))
        steps = np.diff(known, append=len(samples))
        gaps = np.flatnonzero(steps - 1 > _LONGEST_GAP_S * self._fs_hz)
        known = known[gaps[-1] + 1 :] if len(gaps) else known
        if len(known) < 0.9 * STEP_S * self._fs_hz:
            raise _NoRate("samples are missing")
        return np.interp(np.arange(known[0], len(samples)), known, samples[known])

    def _find_breaths(self, volume: Samples) -> tuple[Samples, Samples]:
        """When the lungs are fullest, in samples, and how deep each breath is."""
        peaks, found = find_peaks(volume, prominence=0)
        if not len(peaks):
            return np.zeros(0), np.zeros(0)
        depths = found["prominences"]
        ordered = np.sort(depths)
        typical = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
        keep = depths >= max(_SHALLOWEST * typical, _SHALLOWEST_REMEMBERED * self._usual_depth)
        # The middle of the crest is steadier than its highest sample, above all when clipped.
        _, _, rises, falls = peak_widths(volume, peaks[keep], rel_height=0.2)
        return (rises + falls) / 2, depths[keep]
