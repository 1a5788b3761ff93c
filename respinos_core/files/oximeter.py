"""Reads a home oximeter's export, or our own CSV, into readings."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from respinos_core.files.dates import DateOrder, Stamp
from respinos_core.files.local_time import possible_orders, spread_over_minutes, to_unix
from respinos_core.files.numbers import decimal_mark, read_number
from respinos_core.files.oximeter_layout import time_columns, value_columns
from respinos_core.files.recording import joined
from respinos_core.files.samples import Floats, SampleTable
from respinos_core.files.table import Table, quoted
from respinos_core.files.text import TextFile, UnreadableFile, open_bytes
from respinos_core.protocol.vitals import read_vitals

MAX_EXPORT_BYTES = 32 << 20
MAX_EXPORT_LINES = 400_000

NO_SIGNAL = "no signal"
BAD_TIME = "the date or time cannot be read"
BAD_VALUE = "a value is not a number"
REPEATED = "repeats another row"
_UNIT_AFTER = re.compile(r"(?<=\d) ?(%|bpm|/min|°?c)$", re.IGNORECASE)
# The marker 65535 with a spreadsheet's thousands separator would pass for a pulse of 65.5.
_GROUPED_MARKER = re.compile(r"65\W535([.,]0*)?")


class NotAnExport(UnreadableFile):
    """The file lacks the dated rows of an export."""


class AmbiguousDates(UnreadableFile):
    """The dates read both day first and month first, and nothing in the file settles which."""


class ExportedReading(NamedTuple):
    unix_s: float
    values: dict[str, float]


@dataclass
class Export:
    """`readings` are oldest first. With the `skipped` rows they make up all of the file's rows."""

    readings: list[ExportedReading] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    first_skipped_line: dict[str, int] = field(default_factory=dict)
    date_order: DateOrder | None = None
    seconds_estimated: bool = False
    notes: list[str] = field(default_factory=list)

    def skip(self, reason: str, line: int) -> None:
        self.skipped[reason] += 1
        self.first_skipped_line[reason] = min(line, self.first_skipped_line.get(reason, line))


class _Row(NamedTuple):
    line: int
    stamp: Stamp
    unix_s: float | None
    values: dict[str, float] | None
    """Empty without a signal; None where the cells are not numbers."""
    cells_hash: int


def read_export(stream: IO[bytes], zone: tzinfo, date_order: DateOrder | None = None) -> Export:
    """Times without an offset are taken to be in `zone`. `date_order` settles what is ambiguous."""
    export = Export()
    rows = _read_rows(stream, export)
    order = _settle_order(rows, date_order, export)
    dated = []
    for row in rows:
        wall_s = row.stamp.wall_s(order)
        if wall_s is None:
            export.skip(BAD_TIME, row.line)
        else:
            dated.append((wall_s, row))
    if sum(np.sign(b[0] - a[0]) for a, b in itertools.pairwise(dated)) < 0:
        dated.reverse()
    rows = [row for _, row in dated]
    seen = set()
    for unix_s, row in zip(_instants([w for w, _ in dated], rows, zone, export), rows, strict=True):
        if not row.values:
            export.skip(BAD_VALUE if row.values is None else NO_SIGNAL, row.line)
        elif (unix_s, row.cells_hash) in seen:
            export.skip(REPEATED, row.line)
        else:
            seen.add((unix_s, row.cells_hash))
            export.readings.append(ExportedReading(unix_s, row.values))
    export.readings.sort(key=lambda reading: reading.unix_s)
    return export


def read_spo2(path: Path, zone: tzinfo = UTC) -> tuple[Floats, Floats]:
    """Seconds and SpO2 from an export, or from a recording with the columns `t` and `spo2`."""
    with open_bytes(path) as stream:
        try:
            # Dates stay ambiguous only if no run passes midnight, and then either order will do.
            readings = read_export(stream, zone, "dmy").readings
        except NotAnExport:
            samples = joined(list(SampleTable(TextFile(stream, MAX_EXPORT_BYTES), [["spo2"]])))
            return samples.t, samples.values[:, 0]
    t_s = np.array([reading.unix_s - readings[0].unix_s for reading in readings])
    return t_s, np.array([reading.values.get("spo2", np.nan) for reading in readings])


def _read_rows(stream: IO[bytes], export: Export) -> list[_Row]:
    table = Table(
        TextFile(stream, MAX_EXPORT_BYTES),
        lambda headings, below: bool(value_columns(headings, below)),
        "a time and SpO2 or pulse",
        NotAnExport,
    )
    padding = [""] * len(table.header)
    sample = [cells + padding for _, cells in table.preview(60)]
    if not sample:
        raise UnreadableFile("the file has a header but no rows")
    columns = value_columns(table.headings, sample[0])
    mark = decimal_mark((cell for cells in sample for cell in cells), table.separator)
    times = time_columns(table.headings, sample, set(columns.values()), mark)
    if times is None:
        line, cells = table.preview(1)[0]
        row = quoted(table.separator.join(cells))
        raise NotAnExport(f"no date with a time of day was found in the row {row}", line)
    fahrenheit = any(
        name == "temperature" and table.headings[index].unit.endswith("f")
        for name, index in columns.items()
    )
    rows: list[_Row] = []
    for line, cells in table.rows(MAX_EXPORT_LINES):
        cells += padding
        stamp = times.stamp(cells)
        if stamp is None:
            export.skip(BAD_TIME, line)
            continue
        said = {name: _number(cells[index]) for name, index in columns.items()}
        if fahrenheit and said["temperature"]:
            said["temperature"] = round((said["temperature"] - 32) / 1.8, 2)
        # Oximeters keep the pulse in a byte whose top value means none. Our CSV has no markers.
        if said.get("hr") == 255 and stamp.offset_s is None:
            said["hr"] = 0
        values, _ = read_vitals({"payload": {name: said[name] or None for name in said}})
        garbled = not values and None in said.values()
        rows.append(
            _Row(line, stamp, times.unix_s(cells), None if garbled else values, hash(tuple(cells)))
        )
    return rows


def _number(cell: str) -> float | None:
    if len(cell) < 6 and cell.isdecimal():
        return int(cell)
    if _GROUPED_MARKER.fullmatch(cell):
        return 0
    # No vital sign runs to thousands, so a mark of either kind is a decimal one.
    number = read_number(_UNIT_AFTER.sub("", cell).replace(",", "."), ".")
    if number is None:
        return None
    return 0 if not math.isfinite(number) else int(number) if number.is_integer() else number


def _settle_order(rows: list[_Row], asked: DateOrder | None, export: Export) -> DateOrder:
    two_ways = next((row for row in rows if row.stamp.days[0] != row.stamp.days[1]), None)
    if two_ways is None:
        return "dmy"
    orders = possible_orders([row.stamp for row in rows], [row.unix_s for row in rows])
    if len(orders) > 1 and asked is None:
        day_first, month_first = (
            f"{day.day} {day:%B %Y}" if day else "no date" for day in two_ways.stamp.days
        )
        raise AmbiguousDates(
            f"the date could be {day_first} or {month_first}; "
            "give date_order: dmy for the first, mdy for the second",
            two_ways.line,
        )
    export.date_order = asked if asked and asked in orders else orders[0]
    if asked and asked not in orders:
        export.notes.append(f"The file's dates fit only {orders[0]}, so {asked} was not used.")
    return export.date_order


def _instants(walls: list[float], rows: list[_Row], zone: tzinfo, export: Export) -> list[float]:
    if not any(row.stamp.has_seconds and row.stamp.second_of_day % 60 for row in rows):
        if all(row.unix_s for row in rows):
            walls = [wall + (row.unix_s or 0) % 60 for wall, row in zip(walls, rows, strict=True)]
        else:
            export.seconds_estimated = True
            shared_minutes = len(walls) - len(list(itertools.groupby(walls)))
            if shared_minutes and not all(row.stamp.offset_s is not None for row in rows):
                walls = spread_over_minutes(walls)
                export.notes.append(
                    "The file's times have no seconds, so each minute's rows were spaced evenly."
                )
    instants = [
        local if row.stamp.offset_s is None else wall - row.stamp.offset_s
        for wall, local, row in zip(walls, to_unix(walls, zone), rows, strict=True)
    ]
    unix_s = rows[0].unix_s
    if unix_s and abs(instants[0] - unix_s) > 600:
        export.notes.append(
            f"The times were read in {zone}, but the file's Unix times suggest that it was "
            f"recorded at UTC{(walls[0] - unix_s) / 3600:+.3g}. Check the time zone."
        )
    return instants
