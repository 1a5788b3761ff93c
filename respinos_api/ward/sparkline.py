"""A patient's last few readings as a short line on an even time axis."""

import math
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from respinos_core import clock
from respinos_core.clinical.buckets import DAY_S
from respinos_core.clinical.summaries import Series
from respinos_core.protocol.vitals import VITAL_SIGNS
from respinos_core.store.base import Doc

READINGS = 48
STEPS = 16
_SHORTEST_STEP_S = 5
_FEWEST_OF_A_RUN = 3


def sparkline(last: Series | None, now: datetime) -> Doc:
    """Means by step until now, of these readings' last day or of a run that has just begun."""
    now_s = now.timestamp()
    t_s = np.empty(0) if last is None else last.t_ms / 1000
    shown = (t_s > now_s - DAY_S) & (t_s >= _resumed_at(t_s, now_s))
    reach_s = now_s - t_s[shown][0] if shown.any() else 0
    step_s = max(_SHORTEST_STEP_S, math.ceil(reach_s / STEPS))
    since_s = now_s - STEPS * step_s
    lines: list[list[float | None]] = [[None] * STEPS for _ in VITAL_SIGNS]
    if last is not None:
        # A device's clock may run a little ahead of ours.
        steps = np.clip((t_s[shown] - since_s) // step_s, 0, STEPS - 1)
        belongs = (steps[:, None] == np.arange(STEPS)).astype(float)
        values = last.values[:, shown]
        present = ~np.isnan(values)
        counts = present @ belongs
        means = np.round(np.where(present, values, 0) @ belongs / np.maximum(counts, 1), 1)
        lines = np.where(counts > 0, means.astype(object), np.array(None)).tolist()
    by_vital = dict(zip(VITAL_SIGNS, lines, strict=True))
    return {"since": clock.to_datetime(since_s), "step_s": step_s, **by_vital}


def _resumed_at(t_s: NDArray[np.float64], now_s: float) -> float:
    """The end of a silence so long that all the readings since would share one step."""
    starts = t_s[1 : 1 - _FEWEST_OF_A_RUN]
    resumed = starts[starts - t_s[: len(starts)] > STEPS * np.maximum(now_s - starts, 1)]
    return float(resumed[-1]) if len(resumed) else -math.inf
