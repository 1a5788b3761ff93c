"""The ATS standard waveforms and their published values, for the areas that play them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

PLAYED_HZ = 500.0


@dataclass(frozen=True)
class AtsCurve:
    name: str
    column: str
    fs_hz: float
    samples: NDArray[np.float64]
    expected: dict[str, float]
    """By the names of `CurveValues`. The flow curves have no FVC or FEF25-75 in the ATS's table."""

    @property
    def fvc_l(self) -> float:
        """The published FVC, or for a flow curve all the air in it."""
        return self.expected.get("fvc_l", float(self.samples.sum() / self.fs_hz))

    def played_lps(self) -> NDArray[np.float64]:
        """The flow at `PLAYED_HZ` from a piston that follows the samples exactly."""
        flow = self.samples if self.column == "flow" else np.diff(self.samples) * self.fs_hz
        return np.repeat(flow, round(PLAYED_HZ / self.fs_hz))


def load_curves(data_dir: Path) -> list[AtsCurve]:
    folder = data_dir / "spirometry"
    names = {
        "fvc_l": "fvc_l",
        "fev1_l": "fev1_l",
        "pef_l_s": "pef_lps",
        "fef2575_l_s": "fef2575_lps",
    }
    return [
        AtsCurve(
            name,
            entry["column"],
            entry["fs_hz"],
            np.loadtxt(folder / f"{name}.csv.gz", delimiter=",", skiprows=1, usecols=1),
            {ours: entry[theirs] for theirs, ours in names.items() if theirs in entry},
        )
        for name, entry in json.loads((folder / "expected.json").read_text()).items()
    ]
