"""What an analysis found, kept in memory that does not grow with the recording."""

import itertools
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import orjson

from respinos_core.files.samples import Floats

Value = float | str | None
_SERIES_IN_MEMORY_BYTES = 1 << 18
_OUTLINE_POINTS = 2_000


class Series:
    """Rows as JSON lines, on disk once they are many. Nothing prints until the file has read."""

    def __init__(self, start_s: float = 0.0) -> None:
        self._start_s = start_s
        self._lines = tempfile.SpooledTemporaryFile(_SERIES_IN_MEMORY_BYTES)  # noqa: SIM115
        self._counts: defaultdict[str, Counter[Value]] = defaultdict(Counter)
        self.length = 0

    def add(self, t: float, **values: Value) -> None:
        row = {name: rounded(value, 2) for name, value in values.items()}
        self._lines.write(orjson.dumps({"t": rounded(self._start_s + t, 4), **row}) + b"\n")
        self.length += 1
        for name, value in row.items():
            if value is not None:
                self._counts[name][value] += 1

    def lines(self) -> Iterator[bytes]:
        self._lines.seek(0)
        return (line.rstrip() for line in self._lines)

    def rows(self) -> Iterator[dict[str, Value]]:
        return map(orjson.loads, self.lines())

    def median(self, name: str) -> Value:
        counts = sorted((float(value or 0), count) for value, count in self._counts[name].items())
        if not counts:
            return None
        totals = list(itertools.accumulate(count for _, count in counts))
        middle = np.searchsorted(totals, [(totals[-1] - 1) // 2, totals[-1] // 2], side="right")
        return rounded((counts[middle[0]][0] + counts[middle[1]][0]) / 2, 2)

    def answered_pct(self, name: str) -> float:
        return round(100 * self._counts[name].total() / max(self.length, 1), 1)

    def usual_reason(self) -> Value:
        reasons = self._counts["reason"].most_common(1)
        return reasons[0][0] if reasons else "the recording is too short"

    def close(self) -> None:
        self._lines.close()


class Trace:
    """A signal for drawing: its opening `excerpt_s` in full, and the outline of all of it."""

    def __init__(self, label: str, fs_hz: float, start_s: float, excerpt_s: float) -> None:
        self.label, self.fs_hz, self.start_s = label, fs_hz, start_s
        self.excerpt: Floats = np.zeros(0)
        self.length = 0
        self.marks_t: list[float] = []
        self._excerpt_s = excerpt_s
        self._bucket = 1
        self._low: Floats = np.full(2 * _OUTLINE_POINTS, np.nan)
        self._high = self._low.copy()

    def add(self, block: Floats) -> None:
        room = round(self._excerpt_s * self.fs_hz) - len(self.excerpt)
        self.excerpt = np.concatenate([self.excerpt, block[:room]])
        while self.length + len(block) > self._bucket * len(self._low):
            self._bucket *= 2
            empty = np.full(_OUTLINE_POINTS, np.nan)
            self._low = np.concatenate([np.fmin(self._low[::2], self._low[1::2]), empty])
            self._high = np.concatenate([np.fmax(self._high[::2], self._high[1::2]), empty])
        buckets = np.arange(self.length, self.length + len(block)) // self._bucket
        np.fmin.at(self._low, buckets, block)
        np.fmax.at(self._high, buckets, block)
        self.length += len(block)

    def mark(self, times: Sequence[float]) -> None:
        self.marks_t += [self.start_s + t for t in times if t < self._excerpt_s]

    def outline(self) -> tuple[Floats, Floats, Floats]:
        """Times, and the lowest and highest sample from each to the next."""
        used = -(-self.length // self._bucket)
        times = self.start_s + np.arange(used) * self._bucket / self.fs_hz
        return times, self._low[:used], self._high[:used]


@dataclass(frozen=True)
class Curve:
    """A blow for drawing. `span` is the blow's samples; without `litres` the scale is unknown."""

    t: Floats
    volume: Floats
    flow: Floats
    span: slice
    time_zero_s: float | None
    litres: bool = True


@dataclass(frozen=True)
class Night:
    """SpO2 for drawing, with each desaturation's start and nadir."""

    t: Floats
    spo2: Floats
    falls: Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Result:
    summary: dict[str, Value]
    series: Series = field(default_factory=Series)
    drawing: Trace | Curve | Night | None = None


def rounded(value: Value, digits: int) -> Value:
    if isinstance(value, float):
        return round(float(value), digits) if np.isfinite(value) else None
    return value
