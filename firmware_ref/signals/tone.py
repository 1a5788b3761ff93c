"""Follows the frequency of a single tone through a telephone recording."""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from firmware_ref.signals.filters import Samples, highpass, lowpass

TRACK_HZ = 100
LINE_HZ = 8000
BAND_HZ = (200.0, 3500.0)

_HOP = 40
_FRAME = 160
_FFT = 512
_FRAMES_AT_ONCE = 4096
_FOLLOW_HZ = 70.0
# The tone's share of the power: enough to trust it, and too little even in the fastest sweep.
_CLEAR = 0.55
_LOST = 0.2
_LONGEST_DROPOUT_S = 0.1


def track_tone(samples: Samples, fs_hz: float) -> Samples:
    """The tone's mean frequency in each 10 ms, NaN where there is no clear tone.

    The values are differences of phase, so their sum counts cycles and noise does not pile up.
    """
    ratio = Fraction(LINE_HZ / fs_hz).limit_denominator(1000)
    sound = signal.resample_poly(samples, ratio.numerator, ratio.denominator)
    sound = signal.sosfiltfilt(highpass(LINE_HZ, BAND_HZ[0], order=4), sound)
    ridge_hz = _ridge(sound)
    guide_hz = np.interp(np.arange(len(sound)), np.arange(len(ridge_hz)) * _HOP, ridge_hz)
    guide_cycles = np.cumsum(guide_hz) / LINE_HZ
    follower = lowpass(LINE_HZ, _FOLLOW_HZ)
    beat = signal.sosfiltfilt(follower, sound * np.exp(-2j * np.pi * guide_cycles))[::8]

    step = LINE_HZ // TRACK_HZ
    cycles = guide_cycles[::step] + np.unwrap(np.angle(beat))[:: step // 8] / (2 * np.pi)
    tone_hz = np.diff(cycles) * TRACK_HZ
    tone_power = 2 * _block_means(np.abs(beat) ** 2, step // 8, len(tone_hz))
    all_power = ndimage.uniform_filter1d(_block_means(sound**2, step, len(tone_hz)), 3)
    share = tone_power / np.maximum(all_power, 1e-6 * all_power.max() + 1e-30)

    kept = np.flatnonzero(share > _LOST)
    if len(kept):
        tone_hz = np.interp(np.arange(len(tone_hz)), kept, tone_hz[kept])
    dropout = np.ones(round(_LONGEST_DROPOUT_S * TRACK_HZ) + 1, dtype=np.bool_)
    clear = ndimage.binary_opening(share > _CLEAR, np.ones(3, dtype=np.bool_))
    return np.where(ndimage.binary_closing(clear, dropout) | clear, tone_hz, np.nan)


def _ridge(sound: Samples) -> Samples:
    """The loudest frequency every 5 ms: near enough for the phase to do the rest."""
    frames = sliding_window_view(np.pad(sound, _FRAME // 2), _FRAME)[::_HOP]
    low, high = (round(edge_hz * _FFT / LINE_HZ) for edge_hz in BAND_HZ)
    taper = np.hanning(_FRAME)
    bins = [
        np.abs(np.fft.rfft(frames[at : at + _FRAMES_AT_ONCE] * taper, _FFT))[:, low:high].argmax(1)
        for at in range(0, len(frames), _FRAMES_AT_ONCE)
    ]
    ridge_hz = ndimage.median_filter((low + np.concatenate(bins)) * LINE_HZ / _FFT, 5)
    return np.asarray(ndimage.uniform_filter1d(ridge_hz, 3), dtype=np.float64)


def _block_means(values: Samples, size: int, count: int) -> Samples:
    return np.asarray(values[: size * count].reshape(count, size).mean(axis=1), dtype=np.float64)
