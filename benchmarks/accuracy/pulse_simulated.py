"""The oximeter on a simulated finger, as in the paper's Tables V to VII, and on no finger."""

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from benchmarks.accuracy.pulse_windows import answered
from benchmarks.accuracy.row import Row
from device_sim.finger import Finger
from device_sim.heart import Heart
from firmware_ref.signals.ecg import BeatDetector
from firmware_ref.signals.filters import Samples
from firmware_ref.signals.ppg import PulseOximeter, PulseReading
from firmware_ref.signals.spo2_curve import DEFAULT_CURVE, Spo2Curve, fit_curve

FS_HZ = 100
SATURATIONS = (99, 98, 97, 95, 90, 85, 80, 70)
RATES = (30, 60, 120, 180)
SETTINGS: dict[str, dict[str, Any]] = {
    "Table V": {"perfusion_pct": 2, "thickness_cm": 1.4, "breathing_pct": 0},
    "Table VI": {"perfusion_pct": 10, "thickness_cm": 1.15, "breathing_pct": 2.5},
    "Table VII": {"perfusion_pct": 2, "thickness_cm": 1.8, "breathing_pct": 2.5},
    "weak pulse": {"perfusion_pct": 0.5, "thickness_cm": 1.4, "breathing_pct": 2.5},
}
_SEEDS = 30


def _band(low_hz: float, high_hz: float) -> Callable[[Samples], Samples]:
    sections = signal.butter(4, (low_hz, high_hz), "bandpass", fs=FS_HZ, output="sos")
    return lambda white: signal.sosfilt(sections, white)


def _hum(white: Samples) -> Samples:
    tone_hz = (50 if white[0] > 0 else 60) + 0.05 * white[1]
    tone = np.sin(2 * np.pi * tone_hz * np.arange(len(white)) / FS_HZ + 1)
    return np.asarray(tone + 0.02 * white, dtype=np.float64)


NOISES: dict[str, Callable[[Samples], Samples]] = {
    "white": lambda white: white,
    "pink": lambda w: np.fft.irfft(np.fft.rfft(w) / np.sqrt(np.arange(1, len(w) // 2 + 2))),
    "brown": np.cumsum,
    "0.5 to 5 Hz": _band(0.5, 5),
    "0.7 to 2.5 Hz": _band(0.7, 2.5),
    "mains hum": _hum,
}
"""Each turns white noise into its kind."""


def noise(kind: str, seed: int, duration_s: float = 30) -> Samples:
    made = NOISES[kind](np.random.default_rng(seed).normal(size=round(duration_s * FS_HZ)))
    return np.asarray(made / made.std())


def read(heart: Heart, curve: Spo2Curve, duration_s: float, **finger: Any) -> list[PulseReading]:
    """The readings after the first 10 s."""
    light = Finger(heart, FS_HZ, **finger).sample(duration_s)
    return [r for r in PulseOximeter(FS_HZ, curve).feed(*light) if r.t > 10]


def calibrated_curve() -> Spo2Curve:
    """From another finger, at saturations and a pulse rate that the tables do not use."""
    pairs = [
        (reading.ratio, spo2)
        for spo2 in (100, 96, 92, 88, 83, 78, 73, 68)
        for reading in read(Heart(75), DEFAULT_CURVE, 20, spo2_pct=spo2, perfusion_pct=3, seed=spo2)
        if reading.ratio
    ]
    return fit_curve(pairs, quadratic=True)


def table_errors(curve: Spo2Curve, setting: str) -> Samples:
    """SpO2 and rate errors, indexed by cell, reading and vital sign; NaN where absent."""
    cells = []
    for seed, (spo2, hr) in enumerate(product(SATURATIONS, RATES), start=1000):
        heart = Heart(hr, variability=0)
        readings = read(heart, curve, 40, spo2_pct=spo2, seed=seed, **SETTINGS[setting])
        cells.append(np.array([(r.spo2, r.hr) for r in readings], dtype=float) - (spo2, hr))
    return np.array(cells)


def rows(data_dir: Path) -> list[Row]:
    curve = calibrated_curve()
    errors = np.abs(np.concatenate([table_errors(curve, setting) for setting in SETTINGS]))
    spo2, hr = np.nanmean(errors, axis=1).max(axis=0)
    return [
        Row(
            "Tables V to VII and a 0.5% pulse: SpO2 70 to 99, 30 to 180 bpm, breathing artefact; "
            "curve calibrated on another simulated finger",
            "simulated",
            "worst mean error under 0.5 points and 1 bpm",
            f"{spo2:.2f} points, {hr:.2f} bpm",
            answered(errors.sum(axis=2).ravel(), "readings"),
            bool(spo2 < 0.5 and hr < 1),
            "0.74 points, 1.75 bpm",
        ),
        _fibrillation_row(),
        _no_signal_row(),
    ]


def _fibrillation_row() -> Row:
    errors = []
    for hr in (50, 80, 110, 140, 170):
        heart = Heart(hr, fibrillating=True, seed=hr)
        beats = heart.follow()
        readings = read(heart, DEFAULT_CURVE, 120)
        times = np.array([beat.t for beat in beats])
        for reading in readings:
            counted = 60 / np.diff(times[(times > reading.t - 20) & (times < reading.t)]).mean()
            errors.append(abs((reading.hr or np.nan) - counted))
    return Row(
        "Pulse rate in atrial fibrillation at 50 to 170 bpm, against the beats of the last 20 s",
        "simulated",
        "",
        f"mean error {np.nanmean(errors):.2f} bpm",
        answered(np.array(errors), "readings"),
        None,
    )


def _no_signal_row() -> Row:
    ir, _ = Finger(Heart(), FS_HZ).sample(30)
    traces = [np.zeros(len(ir)), np.clip(ir - np.median(ir), -100, 100)]
    traces += [100 * noise(kind, seed) for kind in NOISES for seed in range(_SEEDS)]
    readings, beats = [], 0
    for trace, other in zip(traces, np.roll(traces, 1, axis=0), strict=True):
        readings += PulseOximeter(FS_HZ).feed(trace)
        for red in (trace, other):
            readings += PulseOximeter(FS_HZ).feed(80_000 + trace, 60_000 + red / 2)
    for trace in (traces[0], *traces[2:]):
        detector = BeatDetector(FS_HZ)
        beats += len(detector.feed(trace) + detector.flush())
    wrong = sum(r.hr is not None or r.spo2 is not None or not r.reason for r in readings)
    return Row(
        f"Pulse and ECG from flat, clipped (pulse only) or noise-only signal: {', '.join(NOISES)}, "
        f"{_SEEDS} seeds each",
        "simulated",
        "no value, with a reason",
        f"{wrong} values, {beats} beats",
        f"{wrong} of {len(readings)} readings",
        wrong == beats == 0,
    )
