"""Breathing rate on marked recordings, through the turbine, and on signals with no breath."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.row import Row
from device_sim.lungs import TidalBreathing
from device_sim.turbine import Turbine
from firmware_ref.signals.breathing import BreathingRate
from firmware_ref.signals.turbine import FS_HZ, TurbineMeter
from firmware_ref.signals.turbine_calibration import UNCALIBRATED
from respinos_core.protocol.curve import UnusableCurve, measure_curve

RATES_PER_MIN = (4, 6, 10, 15, 20, 30, 45, 60)


def rows(data_dir: Path) -> list[Row]:
    errors = recorded_errors(data_dir)
    result, answered = _summary(errors)
    met = bool(np.nanmean(errors) < 0.3 and np.isfinite(errors).mean() >= 0.98)
    return [
        Row(
            "Breathing rate, BIDMC chest impedance",
            "recorded",
            "mean error under 0.3 a minute, at least 98% answered",
            result,
            answered,
            met,
            "1.33 lab, 2.07 clinic",
        ),
        Row(
            "Breathing rate through the turbine, 4 to 60 a minute",
            "simulated",
            "",
            *_summary(_turbine_errors()),
            None,
        ),
        *_refusal_rows(),
    ]


def recorded_errors(data_dir: Path) -> NDArray[np.float64]:
    """The error in each marked 20 s window, of the reading made at its end; NaN for none."""
    folder, errors = data_dir / "airflow", []
    for name, entry in json.loads((folder / "expected.json").read_text()).items():
        samples = np.loadtxt(folder / f"{name}.csv.gz", delimiter=",", skiprows=1, usecols=1)
        rates = {row.t: row.rr for row in BreathingRate(entry["fs_hz"], "volume").feed(samples)}
        errors += [
            abs((rates.get(window["end_s"]) or np.nan) - window["rate_bpm"])
            for window in entry["windows"]
            if window["rate_bpm"] is not None
        ]
    return np.array(errors)


def _turbine_errors() -> NDArray[np.float64]:
    errors = []
    for rate in RATES_PER_MIN:
        flow = TidalBreathing(FS_HZ, variability=0).flow(round(180 * FS_HZ), rate)
        metered = TurbineMeter(UNCALIBRATED).feed(*Turbine(seed=rate).feed(flow, FS_HZ))
        readings = BreathingRate(FS_HZ).feed(metered)
        errors += [abs((row.rr or np.nan) - rate) for row in readings if row.t >= 40]
    return np.array(errors)


def _summary(errors: NDArray[np.float64]) -> tuple[str, str]:
    known = np.isfinite(errors)
    return f"{np.nanmean(errors):.2f} a minute", f"{known.mean():.1%} of {len(errors)}"


def _refusal_rows() -> list[Row]:
    count = round(120 * FS_HZ)
    noises = [np.random.default_rng(seed).normal(size=count) for seed in range(10)]
    bad = [np.zeros(count), np.full(count, 16.0), *noises, *np.clip(noises, -0.3, 0.3)]
    pink = np.fft.irfft(np.fft.rfft(noises) / np.sqrt(1 + np.arange(count // 2 + 1)))
    slow = [*pink, *np.cumsum(noises, axis=1)]
    return [
        _refusal_row(
            "Airflow that is flat, clipped or white noise", bad, "no value, with a reason"
        ),
        _refusal_row("Airflow that is slow (pink or brown) noise", slow, "no value, with a reason"),
    ]


def _refusal_row(measure: str, signals: list[NDArray[np.float64]], target: str) -> Row:
    rates = [
        row.rr is not None or not row.reason
        for samples in signals
        for kind in ("flow", "volume")
        for row in BreathingRate(FS_HZ, kind).feed(samples)
    ]
    blows = [
        _is_measured(kind, piece)
        for samples in signals
        for piece in np.split(samples, 12)
        for kind in ("flow_lps", "volume_l")
    ]
    result = f"{sum(rates)} of {len(rates)} rates and {sum(blows)} of {len(blows)} blows given"
    given = sum(rates) + sum(blows)
    answered = f"{given / (len(rates) + len(blows)):.1%}"
    return Row(measure, "simulated", target, result, answered, given == 0)


def _is_measured(kind: str, samples: NDArray[np.float64]) -> bool:
    try:
        measure_curve(FS_HZ, **{kind: samples})
    except UnusableCurve:
        return False
    return True
