"""A table's time and signal columns as arrays, at the times that the file gives."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from respinos_core.files.numbers import decimal_mark, read_number
from respinos_core.files.signals import Column, find_columns
from respinos_core.files.table import Heading, Table, quoted
from respinos_core.files.text import TextFile, UnreadableFile

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Samples:
    lines: NDArray[np.int64]
    t: Floats
    values: Floats
    """A row a sample, a column a signal, NaN where the file has no value."""


class SampleTable:
    """The signals of the first of `layouts` that a file has, and those of `optional` beside them.

    With no layouts, every signal that has a known name.
    """

    def __init__(
        self, text: TextFile, layouts: Sequence[Sequence[str]] = (), optional: Sequence[str] = ()
    ) -> None:
        def chosen(headings: Sequence[Heading]) -> list[str]:
            found = find_columns(headings)
            for layout in layouts or [[name for name in found if name != "t"]]:
                if "t" in found and all(name in found for name in layout):
                    return [*layout, *(name for name in optional if name in found)]
            return []

        wanted = " or ".join(" and ".join(f"'{name}'" for name in names) for names in layouts)
        self._table = Table(
            text,
            lambda headings, _: bool(chosen(headings)),
            f"the columns 't' (seconds) and {wanted or 'a known signal'}",
        )
        self.signals = tuple(chosen(self._table.headings))
        self._columns = [self._column(name) for name in ("t", *self.signals)]
        preview = self._table.preview(500)
        rows = [self._picked(cells) for _, cells in preview]
        self._mark = decimal_mark((cell for row in rows for cell in row), self._table.separator)
        self._units_line = 0
        units = [""] * len(self._columns)
        if rows and not any(cell.strip("-+.")[:1].isdigit() for cell in rows[0]):
            below = [Heading.of(cell) for cell in rows[0]]
            if read_number(rows[0][0], self._mark) is None:
                self._units_line = preview[0][0]
                units = [heading.unit or heading.name for heading in below]
        self._scales = np.array(
            [column.scale(unit) for column, unit in zip(self._columns, units, strict=True)]
        )
        self._footer: UnreadableFile | None = None

    def __iter__(self) -> Iterator[Samples]:
        empty = True
        for line, piece in self._table.pieces():
            lines, numbers = self._at_once(line, piece) or self._row_by_row(line, piece)
            if len(lines):
                empty = False
                if (vast := np.abs(numbers[:, 0]) > 1e20).any():
                    raise UnreadableFile("'t' is too large to be a time", int(lines[vast][0]))
                # Past this size a value is a fault, and its square would overflow in the filters.
                numbers[:, 1:][~(np.abs(numbers[:, 1:]) < 1e30)] = np.nan
                numbers *= self._scales
                yield Samples(lines, numbers[:, 0], numbers[:, 1:])
        if empty:
            raise self._footer or UnreadableFile("the file has a header but no samples")

    def _column(self, name: str) -> Column:
        first, *more = find_columns(self._table.headings)[name]
        if more:
            raise UnreadableFile(
                f"columns {first.index + 1} and {more[0].index + 1} could both be '{name}'; "
                "rename or remove one"
            )
        return first

    def _picked(self, cells: list[str]) -> list[str]:
        return [cells[c.index] if c.index < len(cells) else "" for c in self._columns]

    def _at_once(self, line: int, piece: str) -> tuple[NDArray[np.int64], Floats] | None:
        """A piece of nothing but numbers, blank rows and empty cells, read by NumPy; else None."""
        separator, gaps = self._table.separator, len(self._table.header) - 1
        if self._footer or (self._mark == "," and (separator == "," or "." in piece)):
            return None
        if self._mark == ",":
            piece = piece.replace(",", ".")
        rows = piece.split("\n")[:-1]
        lines = np.arange(line, line + len(rows))
        if piece.count(separator) == len(rows) * gaps:
            numbers = self._parsed(rows)
            if numbers is not None:
                return lines, numbers
        if separator == " " or '"' in piece:
            return None
        empty, missing = 2 * separator, f"{separator}nan{separator}"
        rows = [row.rstrip(f"{separator} ") for row in rows]
        lines = lines[np.array([bool(row) for row in rows], dtype=np.bool_)]
        # Twice, because neighbouring empty cells share a separator.
        rows = [row.replace(empty, missing).replace(empty, missing) for row in rows if row]
        short = [gaps - row.count(separator) for row in rows]
        if min(short, default=-1) < 0:
            return None
        numbers = self._parsed(
            [row + f"{separator}nan" * cells for row, cells in zip(rows, short, strict=True)]
        )
        return None if numbers is None else (lines, numbers)

    def _parsed(self, rows: list[str]) -> Floats | None:
        if not any(rows):
            return None
        try:
            numbers = np.loadtxt(
                rows,
                delimiter=self._table.separator,
                usecols=[column.index for column in self._columns],
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return numbers if len(numbers) == len(rows) and np.isfinite(numbers[:, 0]).all() else None

    def _row_by_row(self, first_line: int, piece: str) -> tuple[NDArray[np.int64], Floats]:
        lines, rows = [], []
        width = len(self._table.header)
        for line, cells in self._table.split(first_line, piece):
            if line == self._units_line:
                continue
            picked = self._picked(cells)
            numbers = [read_number(cell, self._mark) for cell in picked]
            if numbers[0] is None:
                # Words below the last sample are a footer; above one they are a fault.
                self._footer = self._footer or self._not_a_number(line, picked, 0)
                continue
            if not math.isfinite(numbers[0]):
                continue
            if self._footer:
                raise self._footer
            if None in numbers:
                raise self._not_a_number(line, picked, numbers.index(None))
            if self._table.separator == "," and any(cell.isdigit() for cell in cells[width:]):
                raise UnreadableFile(
                    f"the row has {len(cells)} cells and the header {width}; if its numbers "
                    "have decimal commas, separate the columns with semicolons",
                    line,
                )
            lines.append(line)
            rows.append(numbers)
        return np.array(lines, dtype=np.int64), np.array(rows, dtype=np.float64)

    def _not_a_number(self, line: int, picked: list[str], position: int) -> UnreadableFile:
        cell, signal = picked[position], self._columns[position].signal
        cause = f"{quoted(cell)} in column '{signal}' is not a number"
        if read_number(cell, "." if self._mark == "," else ",") is not None:
            cause += f" with the decimal mark '{self._mark}' that the other rows use"
        elif signal == "t":
            cause += " of seconds"
        return UnreadableFile(cause, line)
