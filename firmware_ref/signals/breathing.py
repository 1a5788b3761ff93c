"""Breathing rate from airflow, or from any signal that follows lung volume."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import find_peaks, peak_widths, sosfiltfilt

from firmware_ref.signals.coloured_noise import NO_RHYTHM, Conviction, Spectrum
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
_CALM_BAND_HZ = 0.75
_CALM_INTERVAL_S = 2.2
_LONGEST_GAP_S = 0.5
# A breath is at least this share of the deep ones around it, and of those before an apnoea.
_SHALLOWEST = 0.3
_SHALLOWEST_REMEMBERED = 0.15
_MEMORY_HALF_LIFE_S = 180.0
# Breathing scores about 0.1 to 0.3 for unevenness, and slow noise 0.5 to 0.8.
_EVEN = 0.46
_CONVINCING = 4.0
# With this much evidence and a crest this high, it is breathing, however uneven the breaths.
_PLAIN, _PLAIN_CREST = 12.0, 5.0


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
        self._calm_band = lowpass(self._fs_hz, _CALM_BAND_HZ, order=4)
        self._usual_depth = 0.0
        self._even_at = -math.inf
        self._conviction = Conviction(_CONVINCING)

    def feed(self, block: ArrayLike) -> list[BreathingReading]:
        samples = self._decimator.feed(np.asarray(block, dtype=np.float64))
        return [self._read(window) for window in self._windows.feed(samples)]

    def _read(self, window: Window) -> BreathingReading:
        self._usual_depth *= 0.5 ** (STEP_S / _MEMORY_HALF_LIFE_S)
        try:
            return BreathingReading(window.t, round(self._rate(window), 2))
        except _NoRate as refusal:
            return BreathingReading(window.t, None, str(refusal))

    def _rate(self, window: Window) -> float:
        raw = self._since_last_gap(window.samples)
        recent = round(RATE_WINDOW_S * self._fs_hz)
        if np.ptp(raw[-recent:]) <= 1e-9 * np.abs(raw).max():
            raise _NoRate("no breathing: the signal is flat")
        # Only past samples are here, so filtering both ways is causal and delays no peak.
        smooth = np.asarray(sosfiltfilt(self._band, raw, padtype="even"), dtype=np.float64)
        if smooth[-recent:].var() < (raw - smooth)[-recent:].var():
            raise _NoRate("the signal is mostly noise")
        volume = _level(-np.cumsum(smooth) / self._fs_hz if self._is_flow else smooth)
        peaks, depths = self._find_breaths(volume)
        if len(peaks) > 2 and median(np.diff(peaks)) > _CALM_INTERVAL_S * self._fs_hz:
            # Calm breathing leaves room to filter out the heartbeat as well.
            peaks, depths = self._find_breaths(sosfiltfilt(self._calm_band, volume, padtype="even"))
        if len(peaks) < 2:
            raise _NoRate("too few breaths to count")

        ages_s = (len(volume) - peaks) / self._fs_hz
        intervals_s = -np.diff(ages_s)
        if ages_s[-1] > min(RATE_WINDOW_S, max(APNOEA_S, 1.8 * median(intervals_s))):
            raise _NoRate(f"no breath for {ages_s[-1]:.0f} s")
        self._check_rhythm(Spectrum(raw, self._fs_hz), intervals_s, depths, window.t)
        counted = max(1, int((ages_s <= RATE_WINDOW_S).sum()) - 1)
        if intervals_s[-counted:].max() > max(APNOEA_S, 2.5 * median(intervals_s)):
            raise _NoRate("breathing has paused, or turned too shallow to follow")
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
        # Lungs rest empty, so a signal that dwells at its top is wired the other way round.
        if ((volume - volume.mean()) ** 3).mean() < -0.3 * volume.std() ** 3:
            volume = -volume
        # A floor at each end gives its full depth to a breath that the window cuts short.
        framed = np.concatenate(([volume.min()], volume, [volume.min()]))
        peaks, found = find_peaks(framed, prominence=0)
        depths = found["prominences"]
        from_start = framed[peaks] - np.minimum.accumulate(volume)[peaks - 1]
        to_end = framed[peaks] - np.minimum.accumulate(volume[::-1])[::-1][peaks - 1]
        depths = np.minimum(depths, np.maximum(from_start, to_end))
        depths *= np.minimum(from_start, to_end) > 0.15 * depths
        if not depths.any():
            return np.zeros(0), np.zeros(0)
        ordered = np.sort(depths)
        typical = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
        keep = depths >= max(_SHALLOWEST * typical, _SHALLOWEST_REMEMBERED * self._usual_depth)
        # The middle of the crest is steadier than its highest sample, above all when clipped.
        _, _, rises, falls = peak_widths(framed, peaks[keep], rel_height=0.15)
        crests, order = np.unique((rises + falls) / 2 - 1, return_index=True)
        return _without_echoes(crests, depths[keep][order])

    def _check_rhythm(
        self, spectrum: Spectrum, intervals_s: Samples, depths: Samples, t: float
    ) -> None:
        """Slow noise has peaks too, but they are unlike one another and its spectrum is smooth."""
        unevenness = _unevenness(intervals_s) + 0.5 * _unevenness(depths)
        breath_hz = 1 / median(intervals_s)
        evidence = spectrum.evidence(breath_hz)
        evidence += math.sqrt(len(intervals_s) - 1) * math.log(0.6 / (unevenness + 0.08))
        if not self._conviction.holds(t, evidence):
            raise _NoRate(NO_RHYTHM)
        plain = evidence > _PLAIN and spectrum.has_crest(breath_hz, _PLAIN_CREST)
        # A few peaks may be alike by chance.
        limit = _EVEN * min(1.0, math.sqrt(len(intervals_s) / 12))
        if (unevenness < 0.7 * limit or plain) and len(intervals_s) > 2:
            self._even_at = t
        if unevenness > (_EVEN * 1.6 if t - self._even_at <= HISTORY_S else limit):
            raise _NoRate("the signal is too irregular to be told from noise")


def _level(volume: Samples) -> Samples:
    """Without its straight-line trend, which is what an offset in flow becomes."""
    steps = np.arange(len(volume)) - (len(volume) - 1) / 2
    return np.asarray(volume - volume.mean() - steps * (steps @ volume) / (steps @ steps))


def _unevenness(values: Samples) -> float:
    """The mean change from one to the next, as a logarithm; one sigh or pause counts little."""
    changes = np.minimum(np.abs(np.diff(np.log(values))), 0.8)
    return float(changes.mean()) if len(changes) else 0.0


def _without_echoes(peaks: Samples, depths: Samples) -> tuple[Samples, Samples]:
    """Drops a lesser peak, such as a heartbeat's, that splits one ordinary interval in two."""
    while len(peaks) > 3:
        spans = peaks[2:] - peaks[:-2]
        strong = peaks[depths >= 0.6 * median(depths)]
        usual = median(np.diff(strong if len(strong) > 2 else peaks))
        shares = depths[1:-1] / np.minimum(depths[2:], depths[:-2])
        echoes = np.flatnonzero((spans < 1.4 * usual) & (shares < 0.7))
        if not len(echoes):
            break
        least = 1 + echoes[np.argmin(shares[echoes])]
        peaks, depths = np.delete(peaks, least), np.delete(depths, least)
    return peaks, depths
