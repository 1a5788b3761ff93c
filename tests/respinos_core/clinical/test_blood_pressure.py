import math
from datetime import UTC, datetime, timedelta

import pytest

from respinos_core.clinical.blood_pressure import (
    NO_TRANSIT_TIME,
    NOT_CALIBRATED,
    OUTSIDE_CALIBRATION,
    POOR_FIT,
    CuffReading,
    PressureEstimate,
    fit_pressure,
)

NOW = datetime(2026, 3, 1, tzinfo=UTC)
LINE = [
    (ptt, 120 - 100 * math.log(ptt / 250), 80 - 50 * math.log(ptt / 250)) for ptt in (210, 240, 300)
]


def fit(cuffs, age_days=1):
    return fit_pressure([CuffReading(NOW - timedelta(days=age_days), *cuff) for cuff in cuffs], NOW)


def test_pressure_follows_the_logarithm_of_transit_time():
    estimate = fit(LINE).estimate(275)
    assert (estimate.systolic_mmhg, estimate.diastolic_mmhg) == pytest.approx(
        (110.5, 75.2), abs=0.2
    )


@pytest.mark.parametrize("fitted", [fit([]), fit(LINE[:2]), fit(LINE, 31), fit(LINE, -1)])
def test_there_is_no_estimate_without_three_recent_cuff_readings(fitted):
    assert fitted.estimate(250) == PressureEstimate(reason=NOT_CALIBRATED)


@pytest.mark.parametrize("ptt_ms", [180, 340])
def test_nothing_is_extrapolated_far_beyond_the_cuff_readings(ptt_ms):
    assert fit(LINE).estimate(ptt_ms) == PressureEstimate(reason=OUTSIDE_CALIBRATION)


@pytest.mark.parametrize("ptt_ms", [None, 0, -5, math.nan])
def test_there_is_no_estimate_without_a_transit_time(ptt_ms):
    assert fit(LINE).estimate(ptt_ms) == PressureEstimate(reason=NO_TRANSIT_TIME)


def test_cuff_noise_at_one_pressure_makes_no_slope():
    estimate = fit([(250, 124), (250.5, 120), (251, 116)]).estimate(270)
    assert (estimate.systolic_mmhg, estimate.diastolic_mmhg) == (pytest.approx(120, abs=4), None)


def test_pressure_that_rises_with_transit_time_is_refused():
    assert fit([(220, 100), (250, 130), (280, 160)]).estimate(250).reason == POOR_FIT
