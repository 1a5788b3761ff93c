"""Finds a recording's rate, and puts its rows on an even grid whatever their stamps' faults."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from respinos_core.files.samples import Floats, Samples
from respinos_core.files.text import FileTooLarge, UnreadableFile

RATE_ROWS = 20_000
# Samples that gaps may add to a file beyond its rows: 44 hours at 125 Hz.
MAX_GAP_SAMPLES = 20_000_000
# A straight line across so short a hole changes no beat, breath or blow.
BRIDGED_S = 0.04
_BLOCK = 1 << 16


class EvenGrid:
    """Rows are consecutive samples until their stamps say otherwise by more than stamps wander.

    So rounded, jittered or batched stamps leave the samples untouched, while a gap or a
    drifting clock never shifts what follows.
    """

    def __init__(self, first: Samples) -> None:
        self.start_s = float(first.t[0])
        self.fs_hz, self._slack = _rate_and_slack(_times_to_judge(first))
        self._next = 0
        self._filled = 0
        self._latest_s = self.start_s
        self._last = first.values[:1]

    def place(self, samples: Samples) -> Iterator[Floats]:
        """The grid up to the last of these rows, in blocks of bounded size."""
        self._refuse_going_back(samples)
        due = (samples.t - self.start_s) * self.fs_hz
        if np.abs(due - np.arange(self._next, self._next + len(due))).max() <= self._slack:
            self._next += len(due)
            self._last = samples.values[-1:]
            yield samples.values
            return
        start = self._next
        rows, slots = self._assign(due, samples)
        if not rows:
            return
        values = np.concatenate([self._last, samples.values[rows]])
        self._last = values[-1:]
        known = np.array([start - 1, *slots])
        for low in range(start, self._next, _BLOCK):
            yield self._fill(np.arange(low, min(low + _BLOCK, self._next)), known, values)

    def _assign(self, due: Floats, samples: Samples) -> tuple[list[int], list[int]]:
        rows, slots = [], []
        for row, place in enumerate(due.tolist()):
            late = place - self._next
            if late < -self._slack:
                continue
            if late > self._slack:
                if self._filled + late > MAX_GAP_SAMPLES:
                    raise FileTooLarge(
                        f"'t' jumps ahead by {late / self.fs_hz:,.0f} s, and gaps may add up to "
                        f"{MAX_GAP_SAMPLES:,} samples; correct the time or split the file",
                        int(samples.lines[row]),
                    )
                self._filled += round(late)
                self._next += round(late)
            rows.append(row)
            slots.append(self._next)
            self._next += 1
        return rows, slots

    def _fill(self, grid: NDArray[np.int64], known: NDArray[np.int64], values: Floats) -> Floats:
        after = np.searchsorted(known, grid)
        block = values[after]
        holes = np.flatnonzero(known[after] != grid)
        after = after[holes]
        width = known[after] - known[after - 1]
        share = (grid[holes] - known[after - 1]) / width
        share[width - 1 > max(1, BRIDGED_S * self.fs_hz)] = np.nan
        block[holes] = values[after - 1] + share[:, None] * (values[after] - values[after - 1])
        return block

    def _refuse_going_back(self, samples: Samples) -> None:
        latest = np.maximum.accumulate(np.concatenate([[self._latest_s], samples.t]))
        self._latest_s = float(latest[-1])
        back = np.flatnonzero(latest[:-1] - samples.t > max(3, self._slack) / self.fs_hz)
        if len(back):
            raise UnreadableFile(
                f"'t' goes back from {latest[back[0]]:.10g} to {samples.t[back[0]]:.10g}; "
                "sort the rows by time, or split the file here",
                int(samples.lines[back[0]]),
            )


def _times_to_judge(first: Samples) -> Floats:
    """The first rows' times. Rows that share a stamp are samples, unless all are plain copies."""
    t = first.t[:RATE_ROWS]
    changes = (np.diff(first.values[:RATE_ROWS], axis=0) != 0).any(axis=1)
    copies = changes.any() and not changes[np.diff(t) == 0].any()
    return np.unique(t) if copies else t


def _rate_and_slack(t: Floats) -> tuple[float, float]:
    """The rate in Hz, and by how many samples a stamp may miss its place."""
    steps = np.diff(np.sort(t))
    moves = np.flatnonzero(steps > 0)
    if not len(moves):
        raise UnreadableFile("'t' needs at least two different times, in seconds")
    # Gaps lengthen steps and never shorten them, so the short side shows the stamps' own scatter.
    shortest, usual = np.percentile(steps[moves], [2, 50], method="lower")
    longest = usual + max(usual / 2, 2 * (usual - shortest))
    longer = steps[steps > longest]
    pauses_s = len(longer) * np.median(longer) if len(longer) > 0.02 * len(steps) else 0
    if pauses_s > 4 * steps[steps <= longest].sum():
        # Rows come in bursts, and the pauses between them hold most of the time: they are no gaps.
        longest = 1.5 * float(np.median(longer))
    batched = len(moves) < 0.98 * len(steps) or longest > 3 * usual
    # The first and last batch may be cut short.
    steps = steps[moves[0] + 1 : moves[-1] + 1] if batched and len(moves) > 1 else steps[moves]
    even = steps[steps <= longest]
    span_s = float(even.sum())
    if not 1e-9 < span_s < 1e12:
        raise UnreadableFile("'t' has no steady step; it must count seconds")
    fs_hz = len(even) / span_s
    # Each unbroken run's span is off by up to the scatter of the stamps at its ends.
    doubt = float(np.ptp(even)) * math.sqrt(1 + len(steps) - len(even)) / span_s
    for rounded in (round(fs_hz), 1000 / max(1, round(1000 / fs_hz))):
        if abs(rounded / fs_hz - 1) <= min(doubt + 1e-7, 0.005):
            fs_hz = float(rounded)
            break
    slack = float(longest) * fs_hz
    return fs_hz, slack if batched else max(0.75, slack - 0.75)
