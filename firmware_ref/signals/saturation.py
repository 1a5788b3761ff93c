"""SpO2 and perfusion index from the pulses found in two colours of light."""

import math
from dataclasses import dataclass

import numpy as np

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
# Movement shifts venous blood, which lowers both colours' readings without making them disagree.
_LEAST_LIKENESS = 0.95


@dataclass(frozen=True, slots=True)
class Saturation:
    reason: str | None
    light: float | None = None
    """The mean infrared count."""
    perfusion_pct: float | None = None
    spo2: float | None = None
    ratio: float | None = None


def measure_saturation(trace: Trace, pulses: Pulses, curve: Spo2Curve) -> Saturation:
    reach = pulses.reach[pulses.good]
    newest = max(3, int((reach[:, 0] >= len(trace.missing) - _QUICK_S * trace.fs_hz).sum()))
    mean_pulse = trace.levels[:, reach[-newest:]].mean(axis=1)
    light = float(mean_pulse[0].mean())
    swing = float(np.ptp(mean_pulse[0]))
    if mean_pulse.min() <= 0 or 100 * swing > _MOST_PERFUSION_PCT * light:
        return Saturation(NOT_LIGHT)
    perfusion_pct = round(100 * swing / light, 2)
    if median(pulses.likeness) < _LEAST_LIKENESS:
        return Saturation(UNSTEADY, light, perfusion_pct)
    # Measuring each colour along the pulse's own shape leaves out breathing and most noise.
    shapes = trace.slopes[:, reach]
    ir, red = (shapes * pulses.shape).sum(axis=2)
    ratios = red / ir
    # Steps between neighbours show the noise, and are blind to a true, steady fall.
    scatter = median(np.abs(ratios[1:] - ratios[:-1]))
    usual = median(ratios)
    scatter_pct = abs(curve.spo2_pct(usual - scatter) - curve.spo2_pct(usual))
    if scatter_pct / math.sqrt(newest) <= _CLEAN_PCT:
        ratios = ratios[-newest:]
    if scatter_pct / math.sqrt(len(ratios)) > _WORST_PCT or not colours_agree(shapes.sum(axis=1)):
        return Saturation(COLOURS_DISAGREE, light, perfusion_pct)
    trimmed = len(ratios) // 5
    ratio = float(np.sort(ratios)[trimmed : len(ratios) - trimmed].mean())
    spo2 = curve.spo2_pct(ratio)
    if not _POSSIBLE_RATIOS[0] <= ratio <= _POSSIBLE_RATIOS[1] or spo2 < 1:
        return Saturation(OFF_CURVE, light, perfusion_pct)
    return Saturation(None, light, perfusion_pct, round(min(spo2, 100.0), 1), ratio)


def colours_agree(slopes: Samples) -> bool:
    """Whether the two rows rise and fall together."""
    return bool(normalised(slopes).prod(axis=0).sum() > _LEAST_CORRELATION)
