"""The breathing rate in a stretch of chest angles, among sway, heartbeat and noise."""

import numpy as np
from scipy.linalg import eigh
from scipy.signal import detrend, savgol_filter, sosfiltfilt
from scipy.signal.windows import tukey

from firmware_ref.signals.breathing import APNOEA_S
from firmware_ref.signals.filters import Samples, highpass

SLOWEST_PER_MIN, FASTEST_PER_MIN = 5.0, 50.0

_RATE_WINDOW_S = 25.0
_SPECTRUM_POINTS = 2048
# Breaths that vary as people's do keep their power within this share of their mean frequency.
_BAND = 0.18
_LEAST_PURITY = 0.4
# A stretch shorter than the rate's window holds fewer cycles, so they must be plainer.
_LEAST_EARLY_PURITY = 0.6
# Quiet breathing turns a chest by 0.3° to 5°. The heartbeat alone turns it by about 0.03°.
_SHALLOWEST_DEG = 0.08
# Over a few slow cycles, sway and drift can look like a rhythm. But slow breaths are deep ones,
# so a rhythm must be either that deep or too pure to be chance.
_SLOW_PER_MIN = 12.0
_SHALLOWEST_SLOW_DEG, _SHALLOWEST_FAST_DEG = 0.6, 0.16
_PURE = 0.82
_MOST_UNEVEN = 0.3


class NoRhythm(Exception):
    """The angles support no rate, for the reason given."""


def breaths_per_min(angles_deg: Samples, fs_hz: float) -> tuple[float, float]:
    """The rate over the last 25 s and its share of the power. Rows are the sensors' axes."""
    angles = np.asarray(detrend(angles_deg))
    breath_hz, direction, purity = _strongest_rhythm(angles, fs_hz)
    # Both filters follow the rhythm: fixed ones would flatten slow breaths or blur fast ones.
    level = sosfiltfilt(highpass(fs_hz, 0.45 * breath_hz), direction @ angles, padtype="even")
    length = max(5, round(0.6 * fs_hz / breath_hz) | 1)
    wave = np.asarray(savgol_filter(level, length, 2, mode="nearest"), dtype=np.float64)
    depth_deg = float(np.percentile(wave, 90) - np.percentile(wave, 10))
    if depth_deg < _SHALLOWEST_DEG:
        raise NoRhythm("no breathing movement")

    ages_s = (len(wave) - _half_breaths(wave, 0.1 * depth_deg)) / fs_hz
    recent = wave[-round(max(APNOEA_S, 1 / breath_hz) * fs_hz) :]
    if len(ages_s) < 4 or ages_s[-1] > APNOEA_S or np.ptp(recent) < 0.3 * depth_deg:
        raise NoRhythm("no breathing movement")
    ages_s = ages_s[-max(4, int((ages_s <= _RATE_WINDOW_S).sum())) :]
    periods_s = ages_s[:-2] - ages_s[2:]
    rate = 60 / float(periods_s.mean())
    uneven = np.abs(periods_s / np.median(periods_s) - 1).mean() > _MOST_UNEVEN
    needed_deg = _SHALLOWEST_SLOW_DEG if rate < _SLOW_PER_MIN else _SHALLOWEST_FAST_DEG
    doubtful = purity < _PURE and depth_deg < needed_deg
    if uneven or doubtful or not SLOWEST_PER_MIN <= rate <= FASTEST_PER_MIN:
        raise NoRhythm("the movement has no steady rhythm")
    return rate, purity


def _strongest_rhythm(angles: Samples, fs_hz: float) -> tuple[float, Samples, float]:
    """Its frequency, the mix of axes in which it stands out most, and its share of their power."""
    hz = np.fft.rfftfreq(_SPECTRUM_POINTS, 1 / fs_hz)
    kept = (hz > 0.6 * SLOWEST_PER_MIN / 60) & (hz < 2.0)
    spectra = np.fft.rfft(angles * tukey(angles.shape[1], 0.3), _SPECTRUM_POINTS)[:, kept]
    hz = hz[kept]
    # Sway and drift grow towards low frequencies; this weight keeps them from winning by size.
    spectra = spectra * np.sqrt(np.minimum(hz, 0.4))
    power = (np.abs(spectra) ** 2).sum(axis=0)
    if not power.sum() > 1e-12:
        raise NoRhythm("no breathing movement")
    candidates = hz[(hz >= SLOWEST_PER_MIN / 60) & (hz <= 1.3 * FASTEST_PER_MIN / 60)]
    widths = np.maximum(_BAND * candidates, fs_hz / angles.shape[1])
    nearness = np.maximum(0, 1 - ((hz - candidates[:, None]) / widths[:, None]) ** 2)
    strength = nearness @ power
    best = int(strength.argmax())
    half = np.abs(candidates - candidates[best] / 2).argmin()
    if 60 * candidates[half] > _SLOW_PER_MIN and strength[half] > 0.5 * strength[best]:
        raise NoRhythm("the rhythm could be breaths or half breaths")
    band = nearness[best] > 0
    inside, whole = ((part @ part.conj().T).real for part in (spectra[:, band], spectra))
    # The ridge stops the mix from seeking a rhythm in an axis that barely moves.
    direction = eigh(inside, whole + 0.1 * np.trace(whole) * np.eye(len(whole)))[1][:, -1]
    purity = float(direction @ inside @ direction / (direction @ whole @ direction))
    early = angles.shape[1] < _RATE_WINDOW_S * fs_hz
    if purity < (_LEAST_EARLY_PURITY if early else _LEAST_PURITY):
        raise NoRhythm("the movement has no steady rhythm")
    return float(candidates[best]), direction / np.linalg.norm(direction), purity


def _half_breaths(wave: Samples, margin: float) -> Samples:
    """Where, in samples, the wave passes zero on its way from one margin to the other."""
    beyond = np.flatnonzero(np.abs(wave) > margin)
    arrivals = beyond[1:][np.diff(wave[beyond] > 0)]
    zeros = np.flatnonzero(np.diff(wave > 0))
    before = zeros[np.searchsorted(zeros, arrivals) - 1]
    return np.asarray(before + wave[before] / (wave[before] - wave[before + 1]), dtype=np.float64)
