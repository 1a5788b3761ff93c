"""An hour of readings in a few numbers, and trends and time in range from such hours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from respinos_core.protocol.vitals import VITAL_SIGNS

HOUR_S = 3_600
# Every time zone's offset is a whole number of slots, so slots add up to any local day.
SLOT_S = 300
# The longest that one reading speaks for. A longer wait for the next is a gap.
HOLD_MS = 60_000

# Both layouts are stored, so a change needs a migration. `vital` indexes VITAL_SIGNS.
SLOT = np.dtype(
    [("slot", "u1"), ("vital", "u1"), ("n", "<u4"), ("sum", "<f8"), ("min", "<f8"), ("max", "<f8")]
)
DWELL = np.dtype([("vital", "u1"), ("value", "<f8"), ("ms", "<u4")])

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.void]


@dataclass(frozen=True, slots=True)
class Series:
    """Readings in time order."""

    t_ms: NDArray[np.int64]
    values: Floats
    """One row a vital, as in VITAL_SIGNS; NaN where a reading lacks it."""


def slots_of(hour: Series, slot_s: int = SLOT_S) -> Rows:
    """Count, sum, lowest and highest of each vital in each slot that has any."""
    parts = []
    for vital, values in enumerate(hour.values):
        present = ~np.isnan(values)
        slots = hour.t_ms[present] % (HOUR_S * 1000) // (slot_s * 1000)
        used, starts, counts = np.unique(slots, return_index=True, return_counts=True)
        rows = np.zeros(len(used), SLOT)
        rows["slot"], rows["vital"], rows["n"] = used, vital, counts
        for name, combine in (("sum", np.add), ("min", np.minimum), ("max", np.maximum)):
            rows[name] = combine.reduceat(values[present], starts)
        parts.append(rows)
    return np.concatenate(parts)


def dwell_of(hour: Series) -> Rows:
    """The time spent at each value, from which the time beyond any limit follows exactly."""
    parts = []
    for vital, values in enumerate(hour.values):
        present = ~np.isnan(values)
        distinct, which = np.unique(values[present], return_inverse=True)
        rows = np.zeros(len(distinct), DWELL)
        rows["vital"], rows["value"] = vital, distinct
        rows["ms"] = np.bincount(which, _held_ms(hour.t_ms[present]), len(distinct)).round()
        parts.append(rows)
    return np.concatenate(parts)


def _held_ms(t_ms: NDArray[np.int64]) -> Floats:
    """Until the next reading; before a gap, as long as the one before. Ties share their time."""
    moments, which, ties = np.unique(t_ms, return_inverse=True, return_counts=True)
    waits = np.diff(moments.astype(float), prepend=-np.inf, append=np.inf)
    held = np.where(waits[1:] <= HOLD_MS, waits[1:], np.minimum(waits[:-1], HOLD_MS))
    return np.asarray((held / ties)[which], dtype=float)


def trend(
    hours: Mapping[int, bytes], edges_s: Sequence[int], slot_s: int = SLOT_S
) -> list[dict[str, dict[str, float] | None]]:
    """For each bucket between two edges, each vital's figures, or None where it has no reading."""
    rows = np.frombuffer(b"".join(hours.values()), SLOT)
    lengths = [len(packed) // SLOT.itemsize for packed in hours.values()]
    starts_s = np.repeat(np.array(list(hours), np.int64), lengths)
    starts_s += rows["slot"].astype(np.int64) * slot_s
    width, size = len(VITAL_SIGNS), (len(edges_s) - 1) * len(VITAL_SIGNS)
    # A slot that the period cuts may begin before the first edge.
    cell = np.searchsorted(edges_s[1:-1], starts_s, "right") * width + rows["vital"]
    counts = np.bincount(cell, rows["n"], size)
    means = np.round(np.bincount(cell, rows["sum"], size) / np.maximum(counts, 1), 3)
    lowest, highest = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(lowest, cell, rows["min"].copy())
    np.maximum.at(highest, cell, rows["max"].copy())
    # Rounding must not carry a mean past the values it comes from.
    means = np.minimum(np.maximum(means, lowest), highest)
    cells = [
        {"min": low, "mean": mean, "max": high, "count": int(count)} if count else None
        for low, mean, high, count in np.stack([lowest, means, highest, counts], 1).tolist()
    ]
    return [
        dict(zip(VITAL_SIGNS, cells[i : i + width], strict=True)) for i in range(0, size, width)
    ]


def time_split_s(
    hours: Mapping[int, bytes], vital: str, low: float | None, high: float | None
) -> tuple[float, float, float]:
    """Seconds below, within and above the limits. As for alerts, a limit itself is outside."""
    rows = np.frombuffer(b"".join(hours.values()), DWELL)
    rows = rows[rows["vital"] == VITAL_SIGNS.index(vital)]
    below = rows["value"] <= (-np.inf if low is None else low)
    above = ~below & (rows["value"] >= (np.inf if high is None else high))
    below_s, within_s, above_s = (
        int(rows["ms"][part].sum(dtype=np.int64)) / 1000 for part in (below, ~below & ~above, above)
    )
    return below_s, within_s, above_s
