"""ODI and T90 on four real nights, against reference figures of the same method."""

import json
from pathlib import Path

from benchmarks.accuracy.row import Row
from respinos_core.clinical.oximetry import measure_oximetry
from respinos_core.files.oximeter import read_spo2


def rows(data_dir: Path) -> list[Row]:
    folder = data_dir / "spo2_nights"
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    odi_errors, t90_errors = [], []
    for name, reference in expected.items():
        night = measure_oximetry(*read_spo2(folder / f"{name}.csv"))
        if night.odi3 is None or night.odi4 is None or night.t90 is None:
            continue
        like = reference["other_methods"]["mean_120s"]
        odi_errors += [abs(night.odi3 - like["odi3"]), abs(night.odi4 - like["odi4"])]
        t90_errors.append(abs(night.t90 - reference["t90_pct"]))
    odi, t90 = max(odi_errors), max(t90_errors)
    return [
        Row(
            "ODI3, ODI4 and T90 of whole nights, against the same method (120 s mean baseline)",
            "recorded",
            "agrees: ODI within 0.1 an hour, T90 within 0.1 points",
            f"worst: ODI {odi:.2f} an hour, T90 {t90:.2f} points",
            f"{len(t90_errors)} of {len(expected)} nights",
            odi <= 0.1 and t90 <= 0.1 and len(t90_errors) == len(expected),
        )
    ]
