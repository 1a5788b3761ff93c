"""The analysis of a night of SpO2."""

import numpy as np

from respinos_cli.analysis.request import Request
from respinos_cli.analysis.result import Night, Result, Value
from respinos_core.clinical.oximetry import METHOD, measure_oximetry
from respinos_core.files.oximeter import read_spo2
from respinos_core.protocol.vitals import POSSIBLE


def oximetry(request: Request) -> Result:
    t, spo2 = read_spo2(request.path, request.zone)
    night = measure_oximetry(t, spo2)
    summary: dict[str, Value] = {
        "odi3": night.odi3,
        "odi4": night.odi4,
        "t90": night.t90,
        "min_spo2": night.min_spo2,
        "mean_spo2": night.mean_spo2,
        "valid_hours": night.valid_hours,
        "method": METHOD,
        "reason": night.reason,
    }
    low, high = POSSIBLE["spo2"]
    shown = np.where((spo2 >= low) & (spo2 <= high), spo2, np.nan)
    falls = [(fall.start_s, fall.nadir) for fall in night.falls3]
    return Result(summary, drawing=Night(t, shown, falls))
