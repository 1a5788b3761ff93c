"""Pages through several feeds as one list, in the order of time and then id."""

from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from respinos_api.fhir.dates import Span
from respinos_api.schemas import EARLIEST, LATEST
from respinos_core.store.base import Doc
from respinos_core.store.paging import BadCursor, read_cursor, write_cursor

# Every stored time is a whole number of these.
TICK = timedelta(milliseconds=1)

Place = tuple[datetime, str]


@dataclass(frozen=True)
class Entry:
    at: datetime
    patient_id: str
    resource: Doc

    @property
    def place(self) -> Place:
        return self.at, self.resource["id"]


Feed = Callable[[datetime, datetime, bool], AsyncGenerator[Entry]]
"""From `since`, `until` and `newest_first`: entries in time order, ties in any order."""


async def page(
    feeds: Sequence[Feed], spans: Sequence[Span], newest_first: bool, count: int, cursor: str | None
) -> tuple[list[Entry], str | None]:
    """A cursor is the last entry's place, so results that arrive meanwhile shift nothing."""
    after = _read_place(cursor) if cursor else None
    found: list[Entry] = []
    for since, until in spans[::-1] if newest_first else spans:
        if after and newest_first:
            until = min(until, after[0] + TICK)
        elif after:
            since = max(since, after[0])
        for feed in feeds:
            # Once the page is full, a further feed need not be read beyond the page's end.
            if len(found) > count and newest_first:
                since = max(since, found[-1].at)
            elif len(found) > count:
                until = min(until, found[-1].at + TICK)
            if since < until:
                found += await _first(feed(since, until, newest_first), count, after, newest_first)
                found.sort(key=lambda entry: entry.place, reverse=newest_first)
                del found[count + 1 :]
    if len(found) <= count:
        return found, None
    at, last_id = found[count - 1].place
    return found[:count], write_cursor({"at": at, "_id": last_id}, "at")


async def _first(
    entries: AsyncGenerator[Entry], count: int, after: Place | None, newest_first: bool
) -> list[Entry]:
    """More than `count` entries beyond `after` if there are, and the whole of the last instant."""
    taken: list[Entry] = []
    async with aclosing(entries):
        async for entry in entries:
            if len(taken) > count and entry.at != taken[-1].at:
                break
            if after is None or (entry.place < after if newest_first else entry.place > after):
                taken.append(entry)
    return taken


def _read_place(cursor: str) -> Place:
    at, last_id = read_cursor(cursor)
    if not isinstance(at, datetime) or not isinstance(last_id, str):
        raise BadCursor
    return min(max(at.replace(tzinfo=UTC), EARLIEST), LATEST), last_id
