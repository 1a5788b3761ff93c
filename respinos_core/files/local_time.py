"""Turns a file's written times into instants: date order, lost seconds, daylight saving."""

import itertools
import statistics
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

from respinos_core.files.dates import DAY_S, DateOrder, Stamp

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
# Rows closer than this on the device's clock are one run, in which nobody has set that clock.
_RUN_STEP_S = 600


def possible_orders(stamps: Sequence[Stamp], unix_s: Sequence[float | None]) -> list[DateOrder]:
    """The date orders that the file leaves open; both, if nothing in it settles the matter."""

    def merit(order: DateOrder) -> tuple[int, int, int]:
        walls = [stamp.wall_s(order) for stamp in stamps]
        real = [wall for wall in walls if wall is not None]
        agree = sum(
            wall is not None and unix is not None and abs(wall - unix) < DAY_S
            for wall, unix in zip(walls, unix_s, strict=True)
        )
        # A night that passes midnight goes on to the next day, not to the next month.
        unbroken = sum(abs(b - a) < DAY_S / 4 for a, b in itertools.pairwise(real))
        return len(real), agree, unbroken

    merits = {order: merit(order) for order in ORDERS}
    return [order for order in ORDERS if merits[order] == max(merits.values())]


def spread_over_minutes(walls: Sequence[float]) -> list[float]:
    """Gives seconds back to rows that a spreadsheet cut to the minute, at the device's interval."""
    minutes = [(wall, len(list(rows))) for wall, rows in itertools.groupby(walls)]
    counts = [count for _, count in minutes]
    # Only a minute between two others is sure to be whole.
    usual = statistics.median_high(counts[1:-1]) if len(counts) > 2 else max(counts)
    spread = []
    for index, (wall, count) in enumerate(minutes):
        step_s = 60 / max(usual, count)
        runs_on = index + 1 < len(minutes) and minutes[index + 1][0] == wall + 60
        starts_here = index == 0 or minutes[index - 1][0] != wall - 60
        first_s = 60 - count * step_s if starts_here and runs_on else 0
        spread += [wall + round(first_s + row * step_s, 3) for row in range(count)]
    return spread


def to_unix(walls: Sequence[float], zone: tzinfo) -> list[float]:
    """Wall-clock seconds, oldest first, as Unix seconds.

    A run keeps the offset that it starts with. So the night of a clock change is unbroken whether
    the device's clock followed the change, which starts a new run, or ticked on.
    """
    breaks = [i for i in range(1, len(walls)) if abs(walls[i] - walls[i - 1]) > _RUN_STEP_S]
    instants: list[float] = []
    for start, end in itertools.pairwise([0, *breaks, len(walls)]):
        first, second = _offsets_s(walls[start], zone)
        offset_s = first
        if first > second:
            # This hour comes twice: the run is in the second if it follows rows of the first, or
            # if it leaves the hour behind without a step back.
            follows = bool(instants) and 0 <= instants[-1] - (walls[start] - first) < 3600
            leaves = _offsets_s(walls[end - 1], zone) == (second, second)
            offset_s = second if follows or leaves else first
        instants += [wall - offset_s for wall in walls[start:end]]
    return instants


def _offsets_s(wall_s: float, zone: tzinfo) -> tuple[float, float]:
    moment = datetime.fromtimestamp(wall_s, UTC)
    first, second = (moment.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
    return (first or timedelta()).total_seconds(), (second or timedelta()).total_seconds()
