"""Pulse rate, SpO2 and perfusion from a photoplethysmogram, or the reason that there are none."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from firmware_ref.signals.filters import alias_hz, median
from firmware_ref.signals.plethysmogram import Plethysmogram, Trace
from firmware_ref.signals.pulse_rate import CONVINCING, RateFollower, evidence, is_regular
from firmware_ref.signals.pulses import Pulses, find_pulses
from firmware_ref.signals.saturation import NOT_LIGHT, colours_agree, measure_saturation
from firmware_ref.signals.spo2_curve import DEFAULT_CURVE, Spo2Curve

STEP_S = 2.0

STARTING = "too little signal yet"
MISSING = "samples are missing"
FLAT = "flat signal"
CLIPPED = "clipped signal"
NO_PULSE = "no pulse in the signal"
HUM = "mains hum"
FINGER_OFF = "finger off"

_WINDOW_S = 16.0
_FIRST_READING_S = 8.0
# A value needs a pulse this recent, or within two intervals if the heart is slow.
_FRESH_S = 3.5
_DEAD_S = 1.5
_TALL = 0.6
# Two colours that pulse together rule out sensor noise, which lets a short clip be read.
_COLOUR_EVIDENCE = 2.5
# A finger changes the light several times over, and dims both colours about alike.
_LIGHT_CHANGE = 2.0
_COLOUR_IMBALANCE = 6.0
_DARK_COUNTS = 1000.0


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
    """Reads raw infrared and red counts, or one monitor trace of either polarity, every 2 s."""

    def __init__(self, fs_hz: float, curve: Spo2Curve = DEFAULT_CURVE) -> None:
        self._front = Plethysmogram(fs_hz, _WINDOW_S, STEP_S)
        self._curve = curve
        self._hum_hz = [alias_hz(tone, fs_hz) for tone in (50, 60, 100, 120)]
        self._rate = RateFollower()
        self._polarity: int | None = None
        self._light_with_pulse: float | None = None
        self._reported_t = -math.inf

    def feed(self, ir: ArrayLike, red: ArrayLike | None = None) -> list[PulseReading]:
        return [self._read(trace) for trace in self._front.feed(ir, red)]

    def flush(self) -> list[PulseReading]:
        """A last reading, when the input ends between two steps."""
        return [self._read(trace) for trace in self._front.flush()]

    def _read(self, trace: Trace) -> PulseReading:
        if reason := _why_dead(trace):
            return self._absent(trace, reason)
        pulses, weight, polarity = self._best_pulses(trace)
        if pulses is None or not _is_fresh(pulses, trace) or _is_residue(pulses, trace):
            return self._absent(trace, _why_no_pulse(trace))
        if self._is_hum(pulses):
            return self._absent(trace, HUM)
        hr = self._rate.feed(trace.t, pulses, weight)
        if hr is None:
            return self._absent(trace, _why_no_pulse(trace))
        self._polarity = polarity
        times = trace.start_t + pulses.at[pulses.good] / trace.fs_hz
        new = tuple(times[times > self._reported_t + 0.15].tolist())
        self._reported_t = max(self._reported_t, float(times[-1]))
        covered = pulses.intervals_s[pulses.whole].sum() + 1.5 * 60 / hr
        quality = min(1.0, covered * trace.fs_hz / len(trace.missing)) * median(pulses.likeness)
        reading = PulseReading(
            trace.t, round(hr, 1), quality=round(float(quality), 2), pulses_t=new
        )
        return reading if len(trace.levels) == 1 else self._with_saturation(reading, pulses, trace)

    def _best_pulses(self, trace: Trace) -> tuple[Pulses | None, float, int]:
        """The way up that last held a pulse stands, unless only the other way convinces."""
        expected = self._polarity or (1 if len(trace.levels) == 1 else -1)
        pulses, weight = _weighed(trace, expected)
        if weight < CONVINCING:
            other, other_weight = _weighed(trace, -expected)
            if other_weight >= CONVINCING:
                return other, other_weight, -expected
        return pulses, weight, expected

    def _is_hum(self, pulses: Pulses) -> bool:
        """Slow sampling can fold the mains into the pulse band, as a pure and steady tone."""
        if abs(pulses.skew) > 0.1:
            return False
        rate_hz = 1 / median(pulses.intervals_s)
        return any(abs(rate_hz - hum_hz) < 0.2 for hum_hz in self._hum_hz)

    def _with_saturation(self, reading: PulseReading, pulses: Pulses, trace: Trace) -> PulseReading:
        found = measure_saturation(trace, pulses, self._curve)
        light = trace.levels[0, pulses.reach[pulses.good][-1]]
        # A filtered trace has no level, so it can never show that the finger has gone.
        self._light_with_pulse = 0.0 if found.reason == NOT_LIGHT else abs(float(light.mean()))
        return replace(
            reading,
            spo2=found.spo2,
            perfusion_pct=found.perfusion_pct,
            ratio=found.ratio,
            reason=found.reason,
        )

    def _absent(self, trace: Trace, reason: str) -> PulseReading:
        if len(trace.levels) == 2 and reason != MISSING and self._is_finger_off(trace, reason):
            return PulseReading(trace.t, finger_off=True, reason=FINGER_OFF)
        return PulseReading(trace.t, reason=reason)

    def _is_finger_off(self, trace: Trace, reason: str) -> bool:
        """Light that has stayed as it was is a finger without a pulse, which is far worse news."""
        ir, red = np.abs(trace.levels[:, -round(trace.fs_hz / 2) :].mean(axis=1)).tolist()
        if (known := self._light_with_pulse) is not None:
            return known > 0 and not known / _LIGHT_CHANGE < ir < known * _LIGHT_CHANGE
        if trace.t < STEP_S:
            return False
        dark = ir < _DARK_COUNTS and trace.t >= _FIRST_READING_S
        return bool(reason == FLAT or dark or max(ir, red) > _COLOUR_IMBALANCE * min(ir, red))


def _weighed(trace: Trace, polarity: int) -> tuple[Pulses | None, float]:
    slope, spoiled = polarity * trace.slopes[0], trace.missing | trace.clipped
    pulses = find_pulses(slope, spoiled, trace.fs_hz)
    weight = evidence(pulses) if pulses else 0.0
    if weight < CONVINCING:
        # Movement fills the long rests of a slow pulse with ripples, which a higher bar clears.
        tall = find_pulses(slope, spoiled, trace.fs_hz, _TALL)
        if tall and is_regular(tall) and (tall_weight := evidence(tall)) > CONVINCING + 1:
            return tall, tall_weight
    if pulses is None:
        return None, 0.0
    if len(trace.levels) == 2 and polarity < 0 and len(pulses.at) <= 8:
        weight += _COLOUR_EVIDENCE * colours_agree(trace.slopes)
    return pulses, weight


def _why_dead(trace: Trace) -> str | None:
    """Why the newest samples cannot hold a pulse, whatever came before them."""
    last = slice(-round(_DEAD_S * trace.fs_hz), None)
    if trace.missing[last].all():
        return MISSING
    if trace.clipped[last].all():
        return FLAT if (np.ptp(trace.levels[:, last], axis=1) == 0).any() else CLIPPED
    return STARTING if trace.t < STEP_S else None


def _why_no_pulse(trace: Trace) -> str:
    for reason, marks in ((MISSING, trace.missing), (CLIPPED, trace.clipped)):
        if np.count_nonzero(marks) > 0.1 * len(marks):
            return reason
    return STARTING if trace.t < _FIRST_READING_S else NO_PULSE


def _is_fresh(pulses: Pulses, trace: Trace) -> bool:
    age_s = (len(trace.missing) - pulses.at[pulses.good][-1]) / trace.fs_hz
    return bool(age_s <= max(_FRESH_S, 2 * median(pulses.intervals_s[pulses.whole])))


def _is_residue(pulses: Pulses, trace: Trace) -> bool:
    """Whether the pulses are only what filtering leaves of a fast tone, or the steps of a drift."""
    level = trace.levels[0]
    steps = np.abs(level[3:] - level[:-3])
    scale = 1.0 if len(trace.levels) == 1 else abs(float(level[-1]))
    usual_step = steps.sum() / len(steps)
    stairs = np.count_nonzero(steps) < len(steps) / 4 and np.ptp(level) > 0.5 * steps.sum() / 3
    return bool(stairs or median(pulses.strength) * scale < 0.01 * usual_step)
