"""Spirometry from the recording of a telespirometer's call (Brooker 2020)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from firmware_ref.signals.filters import Samples
from firmware_ref.signals.tone import TRACK_HZ, track_tone
from firmware_ref.signals.tone_shifts import MIN_SHIFT_HZ, Shift, find_shifts, steady_windows
from respinos_core.protocol.curve import CurveValues, UnusableCurve, measure_curve

MAX_CALL_S = 600.0
MIN_TONE_S = 1.5
RATES_HZ = (4_000, 384_000)
# The limits that find a blow's start and end are in litres, so an uncalibrated one is given some.
_NOMINAL_FVC_L = 4.0


class UnusableCall(ValueError):
    """A recording that holds no measurable blow. Its text names the cause."""


@dataclass(frozen=True)
class PhoneCalibration:
    """The tone's shift for each L/s, or the span of flow that the call's own tilt stands for."""

    hz_per_lps: float | None = None
    tilt_span_lps: float | None = None

    def __post_init__(self) -> None:
        if (self.hz_per_lps is None) == (self.tilt_span_lps is None):
            raise ValueError("give either hz_per_lps or tilt_span_lps")
        if self.hz_per_lps is not None and not 1 <= abs(self.hz_per_lps) <= 2000:
            raise ValueError("hz_per_lps must be 1 to 2000")
        if self.tilt_span_lps is not None and not 1 <= self.tilt_span_lps <= 100:
            raise ValueError("tilt_span_lps must be 1 to 100")


@dataclass(frozen=True, eq=False)
class PhoneBlow:
    """Uncalibrated, `values` is None and `flow` is in shares of FVC a second, not in L/s."""

    t: float
    ratio_pct: float
    values: CurveValues | None
    flow: Samples


@dataclass(frozen=True, eq=False)
class Call:
    blows: tuple[PhoneBlow, ...]
    best: PhoneBlow
    """The blow with the largest FEV1 + FVC."""
    calibrated: bool
    resting_hz: float
    tilt_hz: tuple[float, float] | None
    reason: str | None
    """Why there are no litres."""
    tone_hz: Samples
    """The whole call at `fs_hz`, NaN where there is no tone."""
    fs_hz: float = TRACK_HZ


def decode_call(
    samples: ArrayLike, fs_hz: float, calibration: PhoneCalibration | None = None
) -> Call:
    """Find and measure the blows in a mono recording, or raise `UnusableCall`."""
    tone_hz = track_tone(_checked(samples, fs_hz), fs_hz)
    shifts = _forced_shifts(tone_hz)
    tilt_hz = _find_tilt(tone_hz[: shifts[0].start], shifts)
    hz_per_lps, reason = _sensitivity(calibration, tilt_hz)

    measured: list[tuple[float, PhoneBlow]] = []
    faults: list[str] = []
    for shift in shifts:
        try:
            _check_whole(shift, tilt_hz, len(tone_hz))
            blow = _measure(shift, hz_per_lps)
            measured.append((_cycles(shift) * (100 + blow.ratio_pct), blow))
        except UnusableCurve as error:
            faults.append(str(error))
    if not measured:
        raise UnusableCall(faults[0])
    return Call(
        blows=tuple(blow for _, blow in measured),
        best=max(measured, key=lambda scored: scored[0])[1],
        calibrated=hz_per_lps is not None,
        resting_hz=shifts[0].resting_hz,
        tilt_hz=tilt_hz,
        reason=reason,
        tone_hz=tone_hz,
    )


def _checked(samples: ArrayLike, fs_hz: float) -> Samples:
    sound = np.asarray(samples, dtype=np.float64)
    if sound.ndim != 1:
        raise UnusableCall("the sound must be mixed to one channel")
    if not RATES_HZ[0] <= fs_hz <= RATES_HZ[1]:
        raise UnusableCall(f"the sound's rate must be {RATES_HZ[0]:,} to {RATES_HZ[1]:,} Hz")
    if not MIN_TONE_S <= len(sound) / fs_hz <= MAX_CALL_S:
        raise UnusableCall(f"the call must last {MIN_TONE_S:g} to {MAX_CALL_S:g} s")
    if not math.isfinite(spread := float(np.ptp(sound))):
        sound = np.nan_to_num(sound, posinf=0, neginf=0)
        spread = float(np.ptp(sound))
    # A few steps of 16-bit dither are silence too.
    if spread < 2e-4:
        raise UnusableCall("the recording is silent")
    return sound


def _stretches(tone_hz: Samples) -> list[slice]:
    """Where the tone goes on for longer than any vowel."""
    changes = np.flatnonzero(np.diff(np.isfinite(tone_hz), prepend=False, append=False))
    spans = changes.reshape(-1, 2).tolist()
    return [slice(start, end) for start, end in spans if end - start >= MIN_TONE_S * TRACK_HZ]


def _cycles(shift: Shift) -> float:
    cycles = np.cumsum(shift.shift_hz) / TRACK_HZ
    peak = int(np.argmax(shift.shift_hz))
    return float(cycles[peak:].max() - cycles[: peak + 1].min())


def _forced_shifts(tone_hz: Samples) -> list[Shift]:
    """The blows in order. The sharpest shows which way is out; far lesser ones are breaths."""
    if not (stretches := _stretches(tone_hz)):
        raise UnusableCall("there is no telespirometer tone, only speech, noise or silence")
    shifts = [
        replace(shift, start=part.start + shift.start)
        for part in stretches
        for shift in find_shifts(tone_hz[part])
    ]
    if not shifts:
        raise UnusableCall(
            "there is a tone but no clear blow: hold the unit still, let the tone rest "
            "for a second before and after, and keep quiet meanwhile"
        )
    sharpest = max(shifts, key=lambda shift: shift.shift_hz.max())
    forced = [
        shift
        for shift in shifts
        if shift.direction == sharpest.direction
        and shift.shift_hz.max() > 0.2 * sharpest.shift_hz.max()
        and _cycles(shift) > 0.35 * _cycles(sharpest)
    ]
    return sorted(forced or [sharpest], key=lambda shift: shift.start)


def _find_tilt(before_hz: Samples, shifts: list[Shift]) -> tuple[float, float] | None:
    """The lowest and highest tones before the first blow, if breathing cannot explain them."""
    parts = [before_hz[part] for part in _stretches(before_hz)]
    if not parts:
        return None
    held_hz = np.concatenate([_smoothed(part)[12:-12][steady_windows(part)] for part in parts])
    tone_hz = np.concatenate([held_hz, *(_smoothed(part)[_gliding(part)] for part in parts)])
    if not len(tone_hz):
        return None
    ends_hz = float(tone_hz.min()), float(tone_hz.max())
    away_hz = shifts[0].resting_hz - ends_hz[0], ends_hz[1] - shifts[0].resting_hz
    outward_hz = away_hz[shifts[0].direction > 0]
    peak_hz = max(shift.shift_hz.max() for shift in shifts)
    held = all((np.abs(held_hz - end_hz) < 3).any() for end_hz in ends_hz)
    tipped = min(away_hz) > 3 * MIN_SHIFT_HZ and (held or outward_hz > 0.9 * peak_hz)
    return ends_hz if tipped else None


def _smoothed(tone_hz: Samples) -> Samples:
    return np.asarray(ndimage.median_filter(tone_hz, TRACK_HZ // 5 + 1), dtype=np.float64)


def _gliding(tone_hz: Samples) -> NDArray[np.bool_]:
    """Samples far from any jump: a vowel that drowns or adjoins the tone is reached by one."""
    jumps = np.abs(np.diff(tone_hz, prepend=np.inf)) > 2 * MIN_SHIFT_HZ
    return np.asarray(~ndimage.maximum_filter1d(jumps, round(0.7 * TRACK_HZ)), dtype=np.bool_)


def _sensitivity(
    calibration: PhoneCalibration | None, tilt_hz: tuple[float, float] | None
) -> tuple[float | None, str | None]:
    if calibration is None:
        return None, "without a calibration there are no litres, only FEV1/FVC"
    if calibration.hz_per_lps is not None:
        return abs(calibration.hz_per_lps), None
    if tilt_hz is None or calibration.tilt_span_lps is None:
        return None, "no tilt was heard before the first blow, so there are no litres"
    return (tilt_hz[1] - tilt_hz[0]) / calibration.tilt_span_lps, None


def _check_whole(shift: Shift, tilt_hz: tuple[float, float] | None, call_length: int) -> None:
    peak_hz = float(ndimage.median_filter(shift.shift_hz, 5).max())
    call_ends = call_length - shift.start - len(shift.shift_hz) < 0.05 * TRACK_HZ
    emptied = call_ends and shift.shift_hz[-10:].mean() < 0.02 * peak_hz
    if not shift.finished and not emptied:
        raise UnusableCurve("the tone is lost before the blow ends")
    held_s = (shift.shift_hz > 0.993 * peak_hz).sum() / TRACK_HZ
    limit_hz = abs(tilt_hz[shift.direction > 0] - shift.resting_hz) if tilt_hz else math.inf
    abrupt = ((shift.shift_hz > 0.9 * peak_hz).sum() / TRACK_HZ) < 1.6 * held_s
    if (held_s > 0.1 and abrupt) or (held_s > 0.04 and abs(peak_hz / limit_hz - 1) < 0.015):
        raise UnusableCurve("the blow is clipped: it drives the water past the end of the coils")


def _measure(shift: Shift, hz_per_lps: float | None) -> PhoneBlow:
    flow = shift.shift_hz / (hz_per_lps or _cycles(shift) / _NOMINAL_FVC_L)
    # The paper smooths at 15 Hz; this keeps the codec's flutter out of the peak just as well.
    flow = np.convolve(flow, (0.25, 0.5, 0.25), mode="same")
    values = measure_curve(TRACK_HZ, flow_lps=flow)
    t = shift.start / TRACK_HZ
    if hz_per_lps is None:
        return PhoneBlow(t, values.ratio_pct, None, flow / values.fvc_l)
    return PhoneBlow(t, values.ratio_pct, values, flow)
