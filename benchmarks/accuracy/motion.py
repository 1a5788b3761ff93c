"""Breathing rate from inertial sensors: real recordings, and the patch's two in simulation."""

import json
from dataclasses import astuple
from pathlib import Path

import numpy as np

from benchmarks.accuracy.row import Row
from device_sim.chest import POSTURES, ChestMotion
from firmware_ref.signals.motion import MotionBreathing
from respinos_core.files.recording import open_recording

RATES_PER_MIN = (6, 8, 12, 16, 20, 30, 40)
_FS_HZ = 32
_SETTLED_S = 30


def rows(data_dir: Path) -> list[Row]:
    return [
        *recorded_rows(data_dir),
        _row("two IMUs, 6 to 40 a minute, four postures", _simulated(sensors=2)),
        _row("one IMU, 6 to 40 a minute, four postures", _simulated(sensors=1)),
    ]


def recorded_rows(data_dir: Path) -> list[Row]:
    folder = data_dir / "imu_breathing"
    return [
        _row("one IMU, at the end of each 30 s window", _recorded(folder, "ag"), recorded=True),
        _row("its accelerometer alone", _recorded(folder, "a"), recorded=True, has_target=False),
    ]


def _recorded(folder: Path, kinds: str) -> list[float | None]:
    errors: list[float | None] = []
    for name, marks in json.loads((folder / "expected.json").read_text(encoding="utf-8")).items():
        with open_recording(folder / f"{name}.csv") as recording:
            signals = recording.read()
        sensors = [np.column_stack([signals[kind + axis] for axis in "xyz"]) for kind in kinds]
        rates = {found.t: found.rr for found in MotionBreathing(recording.fs_hz).feed(*sensors)}
        for window in marks["windows"]:
            if window["rate_bpm"] is not None:
                rate = rates[window["end_s"]]
                errors.append(None if rate is None else abs(rate - window["rate_bpm"]))
    return errors


def _simulated(sensors: int) -> list[float | None]:
    errors: list[float | None] = []
    for rate in RATES_PER_MIN:
        for seed, posture in enumerate(POSTURES, start=100 * rate):
            tidal_l = 0.5 if rate <= 20 else 0.35
            block = ChestMotion(_FS_HZ, seed, posture).sample(120 * _FS_HZ, rate, tidal_l, posture)
            readings = MotionBreathing(_FS_HZ).feed(*astuple(block)[: 2 * sensors])
            errors += [
                found.rr and abs(found.rr - rate) for found in readings if found.t >= _SETTLED_S
            ]
    return errors


def _row(
    what: str, errors: list[float | None], recorded: bool = False, has_target: bool = True
) -> Row:
    answered = [error for error in errors if error is not None]
    mean, share = float(np.mean(answered)), len(answered) / len(errors)
    return Row(
        f"Breathing rate from chest motion: {what}",
        "recorded" if recorded else "simulated",
        "mean error under 0.5 a minute, 90% answered" if has_target else "",
        f"mean error {mean:.2f}, worst {max(answered):.1f} a minute",
        f"{share:.0%} of {len(errors)}",
        mean < 0.5 and share >= 0.9 if has_target else None,
    )
