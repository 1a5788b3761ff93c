"""The ATS standard waveforms and their published values, for the areas that play them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import savgol_filter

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
        """The flow at `PLAYED_HZ`. A volume curve moves in steps of about 1.5 mL, which no
        breath does, so its flow is the 80 ms slope by which the ATS defines its PEF."""
        if self.column == "flow":
            return self.samples
        volume_l = np.pad(self.samples, 5, mode="edge")
        flow = savgol_filter(volume_l, 9, 2, deriv=1, delta=1 / self.fs_hz, mode="nearest")
        times_s = np.arange(len(flow)) / self.fs_hz
        return np.interp(np.arange(0, times_s[-1], 1 / PLAYED_HZ), times_s, flow)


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
