"""Blood pressure estimated from stored transit times, calibrated by stored cuff readings."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from datetime import datetime
from statistics import median

from respinos_api.observations.schemas import BloodPressure, Observation, PressureEstimate
from respinos_api.trends.period import Stretch
from respinos_core import clock
from respinos_core.clinical.blood_pressure import VALID_FOR, CuffReading, fit_pressure
from respinos_core.store import observations, series
from respinos_core.store.base import Database, Doc

# A transit time is the median over this long, around a cuff reading or before an estimate.
WINDOW_S = 60
_MOST_ITEMS = 288


async def blood_pressure(db: Database, patient_id: str, stretch: Stretch) -> BloodPressure:
    """Each estimate rests only on the cuff readings made before it, so history never shifts."""
    now = clock.now()
    until = min(stretch.until, now)
    measured = await observations.cuff_readings(db, patient_id, stretch.since - VALID_FOR, until)
    cuffs = await paired(db, patient_id, measured)
    start, end = stretch.since.timestamp(), until.timestamp()
    step_s = WINDOW_S * max(1, math.ceil((end - start) / WINDOW_S / _MOST_ITEMS))
    # A long period is sampled, one window a step, so that its cost stays the same.
    windows = [(at - WINDOW_S, at) for at in _steps(start, end, step_s)] if cuffs else []
    times = await series.transit_times(db, patient_id, windows)
    fit = fit_pressure(cuffs, until)
    latest = fit.reason or _estimate(cuffs, _inside(times, end - WINDOW_S, end))
    return BloodPressure(
        calibrated=fit.reason is None,
        calibrated_at=cuffs[-1].at if fit.reason is None else None,
        calibration_points=fit.cuff_readings,
        latest=None if isinstance(latest, str) else latest,
        reason=latest if isinstance(latest, str) else None,
        items=list(estimates(cuffs, times, windows).values()),
        step_s=step_s,
        cuff=[Observation.model_validate(doc) for doc in measured if doc["ts"] >= stretch.since],
    )


def estimates(
    cuffs: Sequence[CuffReading],
    times: Sequence[tuple[float, float]],
    windows: Sequence[series.Span],
) -> dict[series.Span, PressureEstimate]:
    """The estimate of each window that has one."""
    found = {window: _estimate(cuffs, _inside(times, *window)) for window in windows}
    return {window: each for window, each in found.items() if isinstance(each, PressureEstimate)}


def _steps(start: float, end: float, step_s: int) -> list[float]:
    """Counted back from the end, so that the last one is the present."""
    return [end - back * step_s for back in range(math.ceil((end - start) / step_s))][::-1]


def _inside(
    times: Sequence[tuple[float, float]], start: float, end: float
) -> Sequence[tuple[float, float]]:
    return times[bisect_left(times, (start, 0)) : bisect_right(times, (end, math.inf))]


async def paired(db: Database, patient_id: str, measured: Sequence[Doc]) -> list[CuffReading]:
    windows = [_around(doc["ts"]) for doc in measured]
    times = await series.transit_times(db, patient_id, windows)
    return [
        CuffReading(doc["ts"], median(ms for _, ms in inside), doc["systolic"], doc["diastolic"])
        for doc, window in zip(measured, windows, strict=True)
        if (inside := _inside(times, *window))
    ]


def _around(at: datetime) -> series.Span:
    return at.timestamp() - WINDOW_S, at.timestamp() + WINDOW_S


def _estimate(
    cuffs: Sequence[CuffReading], inside: Sequence[tuple[float, float]]
) -> PressureEstimate | str:
    """The estimate for one window of transit times, or why there is none."""
    if not inside:
        return "no pulse transit time in the last minute"
    at, ptt_ms = clock.to_datetime(inside[-1][0]), median(ms for _, ms in inside)
    found = fit_pressure(cuffs, at).estimate(ptt_ms)
    if found.systolic_mmhg is None:
        return found.reason or ""
    return PressureEstimate(
        ts=at, systolic=found.systolic_mmhg, diastolic=found.diastolic_mmhg, ptt_ms=ptt_ms
    )
