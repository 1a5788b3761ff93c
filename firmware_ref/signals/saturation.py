"""SpO2 and perfusion index from the pulses found in two colours of light."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_ref.signals.filters import Samples, median, normalised
from firmware_ref.signals.plethysmogram import Trace
from firmware_ref.signals.pulses import Pulses
from firmware_ref.signals.spo2_curve import Spo2Curve

COLOURS_DISAGREE = "red and infrared disagree"
UNSTEADY = "too much movement or noise for SpO2"
NOT_LIGHT = "SpO2 needs raw light levels, not a filtered trace"
OFF_CURVE = "the ratio is outside the calibration curve"

_QUICK_S = 6.0
# Standard errors. Above the first, the whole window is averaged; above the second, nothing is said.
_CLEAN_PCT = 0.5
_WORST_PCT = 2.5
_POSSIBLE_RATIOS = (0.1, 3.0)
_MOST_PERFUSION_PCT = 30.0
_LEAST_CORRELATION = 0.7
# Movement shifts venous blood, which lowers the reading while both colours still agree.
_LEAST_LIKENESS = 0.94
_ALWAYS_ALIKE = 0.03
_TIMES_AS_UNLIKE = 6
_TALLEST = 1.7
_SHARE_CALM = 0.6
# Venous blood that lifts the ratio by about this much can be several points off at its worst.
_MOST_VENOUS_LIFT = 0.015


@dataclass(frozen=True, slots=True)
class Saturation:
    reason: str | None
    perfusion_pct: float | None = None
    spo2: float | None = None
    ratio: float | None = None


def measure_saturation(trace: Trace, pulses: Pulses, curve: Spo2Curve) -> Saturation:
    recent = pulses.at >= len(trace.missing) - _QUICK_S * trace.fs_hz
    recent[-3:] = True
    calm = _calm(pulses)
    newest = int(np.count_nonzero(calm & recent))
    if newest < max(2, _SHARE_CALM * np.count_nonzero(recent)):
        return Saturation(UNSTEADY)
    reach = pulses.reach[calm]
    mean_pulse = trace.levels[:, reach[-newest:]].mean(axis=1)
    light = float(mean_pulse[0].mean())
    swing = float(np.ptp(mean_pulse[0]))
    if mean_pulse.min() <= 0 or 100 * swing > _MOST_PERFUSION_PCT * light:
        return Saturation(NOT_LIGHT)
    perfusion_pct = round(100 * swing / light, 2)
    # Measuring each colour along the pulse's own shape leaves out breathing and most noise.
    shapes = trace.slopes[:, reach]
    ir, red = (shapes * pulses.shape).sum(axis=2)
    ratios = red / ir
    if _venous_lift(shapes, pulses.shape, ir, red) > _MOST_VENOUS_LIFT:
        return Saturation(UNSTEADY, perfusion_pct)
    # Steps between neighbours show the noise, and are blind to a true, steady fall.
    scatter = median(np.abs(ratios[1:] - ratios[:-1]))
    usual = median(ratios)
    scatter_pct = abs(curve.spo2_pct(usual - scatter) - curve.spo2_pct(usual))
    if scatter_pct / math.sqrt(newest) <= _CLEAN_PCT:
        ratios = ratios[-newest:]
    if scatter_pct / math.sqrt(len(ratios)) > _WORST_PCT or not colours_agree(shapes.sum(axis=1)):
        return Saturation(COLOURS_DISAGREE, perfusion_pct)
    trimmed = len(ratios) // 5
    ratio = float(np.sort(ratios)[trimmed : len(ratios) - trimmed].mean())
    spo2 = curve.spo2_pct(ratio)
    if not _POSSIBLE_RATIOS[0] <= ratio <= _POSSIBLE_RATIOS[1] or spo2 < 1:
        return Saturation(OFF_CURVE, perfusion_pct)
    return Saturation(None, perfusion_pct, round(min(spo2, 100.0), 1), ratio)


def _venous_lift(shapes: Samples, shape: Samples, ir: Samples, red: Samples) -> float:
    """About how far moving venous blood raises the ratio, from what is not pulse in the pulses.

    A sensor's noise differs between the colours, and a pulse that changes shape keeps its ratio.
    Only darker blood moves both colours together and with a higher ratio than the pulse's.
    """
    rest = shapes - shapes.mean(axis=2, keepdims=True) - np.array([ir, red])[:, :, None] * shape
    rest = (rest - rest.mean(axis=1, keepdims=True)).reshape(2, -1)
    if not colours_agree(rest):
        return 0.0
    return float(rest[0] @ (rest[1] - median(red / ir) * rest[0]) / (ir @ ir))


def _calm(pulses: Pulses) -> NDArray[np.bool_]:
    """The pulses that movement has left alone, judged against the best of the window."""
    typical = pulses.likeness >= median(pulses.likeness)
    unlike = 1 - median(pulses.likeness[typical])
    least = max(1 - max(_TIMES_AS_UNLIKE * unlike, _ALWAYS_ALIKE), _LEAST_LIKENESS)
    height = pulses.strength / median(pulses.strength[typical])
    return np.asarray(
        pulses.good & (pulses.likeness >= least) & (height < _TALLEST), dtype=np.bool_
    )


def colours_agree(slopes: Samples) -> bool:
    """Whether the two rows rise and fall together."""
    return bool(normalised(slopes).prod(axis=0).sum() > _LEAST_CORRELATION)
