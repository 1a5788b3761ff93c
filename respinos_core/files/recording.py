"""Streams a CSV recording as evenly sampled blocks."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from respinos_core.files.samples import Floats, Samples, SampleTable
from respinos_core.files.sampling import RATE_ROWS, EvenGrid
from respinos_core.files.text import FileTooLarge, TextFile, UnreadableFile, open_bytes

MAX_RECORDING_BYTES = 4 << 30
MAX_WHOLE_SAMPLES = 5_000_000


class Recording:
    """An open recording. Sample n of every signal was taken at `start_s + n / fs_hz`."""

    def __init__(
        self, text: TextFile, layouts: Sequence[Sequence[str]], optional: Sequence[str]
    ) -> None:
        self._text = text
        table = SampleTable(text, layouts, optional)
        rest = iter(table)
        first: list[Samples] = []
        while sum(len(part.t) for part in first) < RATE_ROWS and (part := next(rest, None)):
            first.append(part)
        self._grid = EvenGrid(joined(first))
        self._samples = itertools.chain(first, rest)
        self.signals = table.signals
        self.fs_hz = self._grid.fs_hz
        self.start_s = self._grid.start_s

    @property
    def progress(self) -> float:
        return self._text.progress

    def unsuitable_rate(self, need: str) -> UnreadableFile:
        """The error for a rate that a signal chain cannot use, with its likeliest cause."""
        return UnreadableFile(
            f"{need}; column 't' gives {self.fs_hz:.4g} a second. "
            "If it is in milliseconds and not seconds, name it 't (ms)'"
        )

    def blocks(self) -> Iterator[dict[str, Floats]]:
        """Each signal by name, a stretch at a time, NaN where a sample is missing. Reads once."""
        for samples in self._samples:
            for block in self._grid.place(samples):
                yield dict(zip(self.signals, np.ascontiguousarray(block.T), strict=True))

    def read(self, max_samples: int = MAX_WHOLE_SAMPLES) -> dict[str, Floats]:
        """Each signal whole, for work that cannot stream."""
        blocks, count = [], 0
        for block in self.blocks():
            count += len(block[self.signals[0]])
            if count > max_samples:
                raise FileTooLarge(f"the recording has over {max_samples:,} samples; cut it")
            blocks.append(block)
        return {name: np.concatenate([block[name] for block in blocks]) for name in self.signals}


@contextmanager
def open_recording(
    path: Path, *layouts: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[Recording]:
    """Opens the first of `layouts` that the file has, such as `["red", "ir"], ["ppg"]`.

    With no layouts, every known signal is read. Opening and reading raise `UnreadableFile`.
    """
    with open_bytes(path) as stream:
        yield Recording(TextFile(stream, MAX_RECORDING_BYTES), layouts, optional)


def joined(parts: Sequence[Samples]) -> Samples:
    return Samples(
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.t for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
