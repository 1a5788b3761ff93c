"""Which bursts in a few seconds of band-passed ECG are QRS complexes."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from firmware_ref.signals.filters import Samples, median, normalised, usual_peak

_BURST_S = 0.09
_APART_S = 0.1
_REFRACTORY_S = 0.2
_T_WAVE_WITHIN_S = 0.36
_SHORTEST_WINDOW_S = 2.9
# Bursts of Gaussian noise stand about twice as high as the median of their envelope.
_CLEAR_CONTRAST = 4.2
# A fast, broad rhythm leaves little quiet between complexes, and is known by their likeness.
_LEAST_CONTRAST = 1.5
_ALIKE = 0.93
# What is this far below the window's largest burst is that burst dying away.
_RINGING = 0.003
# A burst's merit is the logarithm of its height over a threshold, which lies this far up from the
# floor to the usual complex. The cap keeps a huge artefact from outbidding the rhythm.
_THRESHOLD = 0.2
_MOST_MERIT = 0.9
_SURE_MERIT = 0.3
_P_WAVE_WITHIN_S = 0.28
_P_WAVE_COST = 0.5
_T_WAVE_COST = 1.0
_MOST_GAP_COST = 0.3


def find_complexes(band: Samples, missing: NDArray[np.bool_], fs_hz: float) -> NDArray[np.intp]:
    """The index of each complex's centre of energy; none where the window holds only noise."""
    none = np.empty(0, dtype=np.intp)
    known = ~missing
    if np.count_nonzero(known) < _SHORTEST_WINDOW_S * fs_hz:
        return none
    taper = np.hanning(2 * round(0.75 * _BURST_S * fs_hz) + 1)
    envelope = np.sqrt(np.convolve(band * band, taper, "same"))
    level = usual_peak(envelope[known], fs_hz)
    floor = float(np.partition(envelope[known], middle := int(0.4 * known.sum()))[middle])
    if level <= max(_LEAST_CONTRAST * floor, _RINGING * envelope.max()):
        return none
    threshold = floor + _THRESHOLD * (level - floor)
    apart = 2 * round(_APART_S * fs_hz) + 1
    bursts = (
        (envelope == ndimage.maximum_filter1d(envelope, apart))
        & (envelope > 0.6 * threshold)
        & ~ndimage.maximum_filter1d(missing, apart)
    ).nonzero()[0]
    heights = envelope[bursts]
    strong = heights > (level + floor) / 2
    if np.count_nonzero(strong) < 2:
        return none
    likeness = _likeness(band, bursts, strong, fs_hz)
    if level < _CLEAR_CONTRAST * floor and not _is_steady(bursts[strong], likeness[strong]):
        return none
    merit = np.minimum(np.log(heights / threshold), _MOST_MERIT) + likeness - 0.85
    times = bursts / fs_hz
    gaps_s = np.diff(times[merit > _SURE_MERIT])
    gaps_s = (
        gaps_s[gaps_s > _P_WAVE_WITHIN_S]
        if np.count_nonzero(gaps_s > 0.5) > len(gaps_s) / 3
        else gaps_s
    )
    usual_s = median(gaps_s) if len(gaps_s) else 0.8
    # A tall P wave can outdo a small complex, but it is always the first of the two.
    leads = np.diff(times) < min(_P_WAVE_WITHIN_S, 0.4 * usual_s)
    merit[:-1] -= _P_WAVE_COST * (leads & (heights[1:] > 0.75 * heights[:-1]))
    train = _best_train(times.tolist(), heights.tolist(), merit.tolist(), usual_s)
    return np.asarray(bursts[train], dtype=np.intp)


def _is_steady(bursts: NDArray[np.intp], likeness: Samples) -> bool:
    gaps = np.diff(bursts).astype(np.float64)
    usual = median(gaps)
    return len(gaps) >= 8 and median(likeness) > _ALIKE and median(abs(gaps - usual)) < 0.06 * usual


def _likeness(
    band: Samples, bursts: NDArray[np.intp], strong: NDArray[np.bool_], fs_hz: float
) -> Samples:
    """Each burst's correlation with the most typical strong one, at the best small shift."""
    half, play = round(0.1 * fs_hz), max(1, round(0.025 * fs_hz))
    reach = bursts[:, None, None] + np.arange(-play, play + 1)[:, None] + np.arange(-half, half + 1)
    shapes = normalised(band.take(reach, mode="clip"))
    pairs = np.einsum("isk,jk->ijs", shapes, shapes[strong, play]).max(axis=2)
    return np.asarray(pairs[:, pairs[strong].sum(axis=0).argmax()], dtype=np.float64)


def _best_train(
    times: list[float], heights: list[float], merit: list[float], usual_s: float
) -> list[int]:
    """The bursts with the most merit in all, less a cost for each interval that is out of step."""
    totals: list[float] = []
    before: list[int | None] = []
    for this, t in enumerate(times):
        best, source = -_gap_cost(t, usual_s), None
        for other in range(this - 1, -1, -1):
            interval_s = t - times[other]
            if interval_s < _REFRACTORY_S:
                continue
            cost = _gap_cost(interval_s, usual_s)
            if interval_s < usual_s:
                cost += math.log(interval_s / usual_s) ** 2
            if interval_s < _T_WAVE_WITHIN_S and heights[this] < 0.5 * heights[other]:
                cost += _T_WAVE_COST
            if totals[other] - cost > best:
                best, source = totals[other] - cost, other
        totals.append(best + merit[this])
        before.append(source)
    last: int | None = int(np.argmax(totals))
    train = []
    while last is not None:
        train.append(last)
        last = before[last]
    return train[::-1]


def _gap_cost(interval_s: float, usual_s: float) -> float:
    """Capped, so that a true pause does not recruit a P wave to fill it."""
    return min(_MOST_GAP_COST, max(0.0, interval_s / usual_s - 1.4))
