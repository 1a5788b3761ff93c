"""A patient's last few readings as a short line on an even time axis."""

import math
from datetime import datetime

import numpy as np

from respinos_core import clock
from respinos_core.clinical.buckets import DAY_S
from respinos_core.clinical.summaries import Series
from respinos_core.protocol.vitals import VITAL_SIGNS
from respinos_core.store.base import Doc

READINGS = 48
STEPS = 16
_SHORTEST_STEP_S = 5


def sparkline(last: Series | None, now: datetime) -> Doc:
    """Means by step, from the oldest of these readings that is less than a day old until now."""
    now_s = now.timestamp()
    t_s = np.empty(0) if last is None else last.t_ms / 1000
    shown = t_s > now_s - DAY_S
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
