"""A night of SpO2 in four numbers: ODI3, ODI4, T90 and the minimum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from respinos_core.protocol.vitals import POSSIBLE

BASELINE_S = 120
SHORTEST_FALL_S = 10
T90_LIMIT = 90
METHOD = (
    f"falls of at least 3 or 4 points below the mean of the previous {BASELINE_S} s "
    f"that last {SHORTEST_FALL_S} s or more, per hour of signal"
)
# Below this, one event more or less moves the index by over 6, a whole grade of severity.
SHORTEST_SIGNAL_S = 600
# A spot check stands for no more than this.
_LONGEST_HOLD_S = 60


@dataclass(frozen=True)
class Desaturation:
    start_s: float
    end_s: float
    nadir: float


@dataclass(frozen=True)
class Oximetry:
    """Indexes are per hour of signal and `t90` is a percentage of it. `reason` explains a None."""

    odi3: float | None = None
    odi4: float | None = None
    t90: float | None = None
    t90_minutes: float | None = None
    min_spo2: float | None = None
    mean_spo2: float | None = None
    valid_hours: float = 0.0
    falls3: tuple[Desaturation, ...] = ()
    falls4: tuple[Desaturation, ...] = ()
    reason: str | None = None


def measure_oximetry(t_s: ArrayLike, spo2: ArrayLike) -> Oximetry:
    """Readings in any order, at any interval. NaN, None and markers such as 255 are no signal."""
    times, values = np.asarray(t_s, dtype=np.float64), np.asarray(spo2, dtype=np.float64)
    valid = (values >= POSSIBLE["spo2"][0]) & (values <= POSSIBLE["spo2"][1])
    if not valid.any():
        return Oximetry(reason="there is no SpO2 reading")
    seconds, trace, interval_s = _second_by_second(times, np.where(valid, values, np.nan))
    hours = len(trace) / 3600
    reason = None
    if interval_s > SHORTEST_FALL_S:
        reason = f"readings more than {SHORTEST_FALL_S} s apart cannot show single falls"
    elif len(trace) < SHORTEST_SIGNAL_S:
        reason = f"a desaturation index needs {SHORTEST_SIGNAL_S // 60} minutes of signal"
    falls3, falls4 = (() if reason else _falls(seconds, trace, points) for points in (3, 4))
    low_s = int((trace < T90_LIMIT).sum())
    return Oximetry(
        odi3=None if reason else round(len(falls3) / hours, 2),
        odi4=None if reason else round(len(falls4) / hours, 2),
        t90=round(100 * low_s / len(trace), 2),
        t90_minutes=round(low_s / 60, 1),
        min_spo2=float(values[valid].min()),
        mean_spo2=round(float(trace.mean()), 2),
        valid_hours=round(hours, 3),
        falls3=falls3,
        falls4=falls4,
        reason=reason,
    )


def _second_by_second(
    times: NDArray[np.float64], values: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """The seconds that have a signal, the value held in each, and the readings' usual interval."""
    start = times.min()
    # Of the readings within one second the first counts, and one with a signal before one without.
    whole = np.floor(times - start + 0.5)
    order = np.lexsort((times, np.isnan(values), whole))
    whole, first = np.unique(whole[order], return_index=True)
    values = values[order][first]
    steps = np.diff(whole)
    interval_s = float(np.median(steps)) if len(steps) else 1.0
    # A late reading is jitter; after a longer wait the signal was away.
    holds = np.append(np.where(steps <= 1.5 * interval_s + 0.5, steps, interval_s), interval_s)
    counts = np.where(np.isnan(values), 0, np.minimum(holds, _LONGEST_HOLD_S)).astype(np.int64)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return start + np.repeat(whole, counts) + within, np.repeat(values, counts), interval_s


def _falls(
    seconds: NDArray[np.float64], trace: NDArray[np.float64], points: int
) -> tuple[Desaturation, ...]:
    index = np.arange(len(trace))
    earliest = np.searchsorted(seconds, seconds - BASELINE_S - 0.5)
    sums = np.concatenate([[0], np.cumsum(trace)])
    known_s = index - earliest
    baseline = (sums[index] - sums[earliest]) / np.maximum(known_s, 1)
    limits = baseline - points + 1e-6
    falls = []
    end = 0
    for start in np.flatnonzero((trace <= limits) & (known_s >= BASELINE_S / 4)).tolist():
        if start < end:
            continue
        # The baseline stands still during a fall. One that outlasts it is the new level.
        stop = np.searchsorted(seconds, seconds[start] + BASELINE_S - 0.5)
        end = start + int(np.append(trace[start:stop] > limits[start], True).argmax())
        if end - start >= SHORTEST_FALL_S:
            nadir = float(trace[start:end].min())
            falls.append(Desaturation(float(seconds[start]), float(seconds[end - 1]) + 1, nadir))
    return tuple(falls)
