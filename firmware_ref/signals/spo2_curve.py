"""A sensor's curve from the ratio of ratios to SpO2, and its calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_NARROWEST_SPAN_PCT = 10.0
_FEWEST_PAIRS_TO_BEND = 8


@dataclass(frozen=True, slots=True)
class Spo2Curve:
    """SpO2 in percent is a + b R + c R²."""

    a: float
    b: float
    c: float = 0.0

    def spo2_pct(self, ratio: float) -> float:
        if self.c and self.b + 2 * self.c * ratio > 0:
            # Past its turning point a parabola would read worse blood as better, so it is level.
            ratio = -self.b / (2 * self.c)
        return self.a + self.b * ratio + self.c * ratio**2


DEFAULT_CURVE = Spo2Curve(110.0, -25.0)
"""The textbook line. A real sensor can be several points off it until it is calibrated."""


def fit_curve(pairs: Sequence[tuple[float, float]], *, quadratic: bool = False) -> Spo2Curve:
    """The least-squares curve through (`PulseReading.ratio`, reference SpO2) pairs."""
    if len(pairs) < (fewest := _FEWEST_PAIRS_TO_BEND if quadratic else 3):
        raise ValueError(f"this curve needs at least {fewest} pairs of ratio and reference SpO2")
    ratios, references = np.array(pairs, dtype=float).T
    if not np.isfinite([ratios, references]).all():
        raise ValueError("every ratio and reference SpO2 must be a number")
    if np.ptp(references) < _NARROWEST_SPAN_PCT:
        raise ValueError(
            f"the references must span at least {_NARROWEST_SPAN_PCT:g} points of SpO2"
        )
    if np.ptp(ratios) == 0 or np.corrcoef(ratios, references)[0, 1] > -0.5:
        raise ValueError("SpO2 must fall as the ratio rises: are red and infrared swapped?")
    return Spo2Curve(*np.polyfit(ratios, references, 2 if quadratic else 1)[::-1].tolist())
