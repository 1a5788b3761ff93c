"""A patient's blood pressure estimated from pulse transit time, once calibrated against a cuff."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import fmean

NOT_CALIBRATED = "not calibrated: it needs three recent cuff readings taken while monitoring"
NO_TRANSIT_TIME = "no pulse transit time"
OUTSIDE_CALIBRATION = "the transit time is far from those of the cuff readings: use the cuff"
POOR_FIT = "transit time does not explain this patient's cuff readings: use the cuff"

# The limits below are engineering choices, not a standard's.
FEWEST_CUFF_READINGS = 3
VALID_FOR = timedelta(days=30)
_CUFF_ERROR_MMHG = 4.0
_WORST_FIT_MMHG = 10.0
# How far a transit time may lie beyond the calibrated ones, as a difference of logarithms.
_MARGIN = 0.1
# The slope is pulled toward zero as if its prior had this spread, in mmHg for each unit of
# ln(PTT). Cuff readings at one pressure then give that pressure and no slope made of their noise.
_SLOPE_SPREAD_MMHG = 200.0


@dataclass(frozen=True, slots=True)
class CuffReading:
    at: datetime
    ptt_ms: float
    """The transit time while the cuff was read."""
    systolic_mmhg: float
    diastolic_mmhg: float | None = None


@dataclass(frozen=True, slots=True)
class PressureEstimate:
    """Never a measurement, and to be shown as an estimate."""

    systolic_mmhg: float | None = None
    diastolic_mmhg: float | None = None
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class _Line:
    """Pressure is linear in ln(PTT), the model that Pintavirooj et al. 2021 chose."""

    centre: float
    mean_mmhg: float
    slope_mmhg: float
    reach: tuple[float, float]

    def at(self, log_ptt: float) -> float:
        return self.mean_mmhg + self.slope_mmhg * (log_ptt - self.centre)

    def covers(self, log_ptt: float) -> bool:
        return self.reach[0] - _MARGIN <= log_ptt <= self.reach[1] + _MARGIN


@dataclass(frozen=True, slots=True)
class PressureFit:
    cuff_readings: int
    """How many were recent enough to be used."""
    reason: str | None
    """Why this patient has no estimates at all."""
    systolic: _Line | None = None
    diastolic: _Line | None = None

    def estimate(self, ptt_ms: float | None) -> PressureEstimate:
        if self.systolic is None:
            return PressureEstimate(reason=self.reason)
        if ptt_ms is None or not 0 < ptt_ms < math.inf:
            return PressureEstimate(reason=NO_TRANSIT_TIME)
        log_ptt = math.log(ptt_ms)
        if not self.systolic.covers(log_ptt):
            return PressureEstimate(reason=OUTSIDE_CALIBRATION)
        systolic = round(self.systolic.at(log_ptt), 1)
        if self.diastolic is None or not self.diastolic.covers(log_ptt):
            return PressureEstimate(systolic)
        diastolic = round(self.diastolic.at(log_ptt), 1)
        return PressureEstimate(systolic, diastolic if 0 < diastolic < systolic else None)


def fit_pressure(cuffs: Sequence[CuffReading], now: datetime) -> PressureFit:
    """From one patient's cuff readings of the 30 days up to `now`."""
    recent = [c for c in cuffs if now - VALID_FOR <= c.at <= now and 0 < c.ptt_ms < math.inf]
    if len(recent) < FEWEST_CUFF_READINGS:
        return PressureFit(len(recent), NOT_CALIBRATED)
    systolic = _fit_line([(c.ptt_ms, c.systolic_mmhg) for c in recent])
    diastolic = _fit_line([(c.ptt_ms, c.diastolic_mmhg) for c in recent if c.diastolic_mmhg])
    return PressureFit(len(recent), None if systolic else POOR_FIT, systolic, diastolic)


def _fit_line(pairs: list[tuple[float, float]]) -> _Line | None:
    if len(pairs) < FEWEST_CUFF_READINGS:
        return None
    points = [(math.log(ptt_ms), mmhg) for ptt_ms, mmhg in pairs]
    logs = [log for log, _ in points]
    centre, mean_mmhg = fmean(logs), fmean(mmhg for _, mmhg in points)
    spread = sum((log - centre) ** 2 for log in logs) + (_CUFF_ERROR_MMHG / _SLOPE_SPREAD_MMHG) ** 2
    slope = sum((log - centre) * (mmhg - mean_mmhg) for log, mmhg in points) / spread
    # A pulse runs faster at a higher pressure, so a rising line is chance.
    line = _Line(centre, mean_mmhg, min(slope, 0.0), (min(logs), max(logs)))
    misfit = sum((mmhg - line.at(log)) ** 2 for log, mmhg in points) / (len(points) - 1)
    return line if math.sqrt(misfit) <= _WORST_FIT_MMHG else None
