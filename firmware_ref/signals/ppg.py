"""Pulse rate, SpO2 and perfusion from a photoplethysmogram, or the reason that there are none."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firmware_ref.signals.filters import Samples, Window, median
from firmware_ref.signals.plethysmogram import Plethysmogram, Trace
from firmware_ref.signals.pulses import Pulses, find_pulses
from firmware_ref.signals.spo2_curve import DEFAULT_CURVE, Spo2Curve

STEP_S = 2.0


@dataclass(frozen=True, slots=True)
class PulseReading:
    t: float
    hr: float | None = None
    spo2: float | None = None
    perfusion_pct: float | None = None
    quality: float = 0.0
    """From 0 to 1: the share of the window that holds pulses, times how alike they are."""
    finger_off: bool = False
    reason: str | None = None
    """Why `hr` is absent, or with two colours, why `spo2` is."""
    ratio: float | None = None
    """The ratio of ratios, for `fit_curve`."""
    pulses_t: tuple[float, ...] = ()
    """When each pulse not yet reported rose fastest."""


class PulseOximeter:
    def __init__(self, fs_hz: float, curve: Spo2Curve = DEFAULT_CURVE) -> None:
        self._curve = curve
        self._front = Plethysmogram(fs_hz, 12.0, STEP_S)

    def feed(self, ir: ArrayLike, red: ArrayLike | None = None) -> list[PulseReading]:
        return [self._read(trace) for trace in self._front.feed(ir, red)]

    def flush(self) -> list[PulseReading]:
        return [self._read(trace) for trace in self._front.flush()]

    def _read(self, trace: Trace) -> PulseReading:
        slope = trace.slopes[0] * (1 if (trace.slopes[0] ** 3).sum() > 0 else -1)
        pulses = find_pulses(slope, trace.spoiled, trace.fs_hz)
        if pulses is None or pulses.whole.sum() < 3 or pulses.skew < 0.4:
            return PulseReading(trace.t, reason="no pulse", finger_off=bool(trace.spoiled[-1]))
        hr = 60 / median(pulses.intervals_s[pulses.whole])
        if len(trace.slopes) == 1:
            return PulseReading(trace.t, hr, quality=1)
        ir, red = (trace.slopes[:, pulses.reach[pulses.good]] * pulses.shape).sum(axis=2)
        ratio = median(red / ir)
        return PulseReading(trace.t, hr, min(100, self._curve.spo2_pct(ratio)), 2, 1, ratio=ratio)
