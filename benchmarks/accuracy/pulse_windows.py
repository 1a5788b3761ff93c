"""Recordings of the pulse with their references, and the oximeter's errors on them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firmware_ref.signals.filters import Samples
from firmware_ref.signals.ppg import PulseOximeter, PulseReading
from respinos_core.files.recording import open_recording


@dataclass(frozen=True)
class Recorded:
    name: str
    signals: dict[str, Samples]
    expected: dict[str, Any]

    @property
    def fs_hz(self) -> float:
        return float(self.expected["fs_hz"])

    def pulse_readings(self) -> list[PulseReading]:
        oximeter = PulseOximeter(self.fs_hz)
        colours = [self.signals[name] for name in ("ppg", "ir", "red") if name in self.signals]
        return oximeter.feed(*colours) + oximeter.flush()


def recordings(folder: Path, *columns: str) -> Iterator[Recorded]:
    for name, expected in json.loads((folder / "expected.json").read_text("utf-8")).items():
        with open_recording(folder / f"{name}.csv.gz", list(columns)) as recording:
            yield Recorded(name, recording.read(), expected)


def rate_errors(folder: Path) -> tuple[Samples, Samples]:
    """For each window, of the reading at its end and of the mean of those inside; NaN if absent."""
    at_end, inside = [], []
    for recorded in recordings(folder, "ppg"):
        rates = {r.t: r.hr for r in recorded.pulse_readings() if r.hr is not None}
        for window in recorded.expected["windows"]:
            within = [hr for t, hr in rates.items() if window["start_s"] < t <= window["end_s"]]
            at_end.append(rates.get(window["end_s"], np.nan) - window["hr_bpm"])
            inside.append((np.mean(within) if within else np.nan) - window["hr_bpm"])
    return np.abs(at_end), np.abs(inside)


def answered(errors: Samples, of: str) -> str:
    count = int(np.isfinite(errors).sum())
    return f"{count} of {len(errors)} {of} ({100 * count / len(errors):.1f}%)"


def rms(errors: Samples) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))
