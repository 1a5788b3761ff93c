"""FHIR's `date` search parameter, as the spans of time that it lets through."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from respinos_api.problems import Invalid
from respinos_api.schemas import EARLIEST, LATEST

Span = tuple[datetime, datetime]
"""The start is included and the end is not."""

_DATE = re.compile(
    r"(?P<prefix>eq|ne|gt|lt|ge|le|sa|eb)?(?P<year>\d{4})(-(?P<month>\d\d)(-(?P<day>\d\d)"
    r"(T(?P<minute>\d\d:\d\d)(:(?P<second>\d\d)(\.(?P<fraction>\d{1,9}))?)?"
    # An offset's `+` that was not escaped in the URL arrives as a space.
    r"(?P<offset>Z|[+ -]\d\d:\d\d)?)?)?)?",
    re.ASCII,
)
_EXPECTED = (
    "must be a date such as 2025, 2025-03, 2025-03-01 or 2025-03-01T12:00:00Z, "
    "after eq, ne, gt, lt, ge, le, sa, eb or no prefix"
)


def spans(parameters: Iterable[str]) -> list[Span]:
    """In order and apart. Every parameter must hold, and of its comma-separated values one."""
    allowed = [(EARLIEST, LATEST)]
    for parameter in parameters:
        either = _merged([span for value in parameter.split(",") for span in _spans_of(value)])
        both = [(max(a[0], b[0]), min(a[1], b[1])) for a in allowed for b in either]
        allowed = [(since, until) for since, until in both if since < until]
    return allowed


def _merged(overlapping: Sequence[Span]) -> list[Span]:
    merged: list[Span] = []
    for since, until in sorted(overlapping):
        if merged and since <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], until)
        else:
            merged.append((since, until))
    return merged


def _spans_of(value: str) -> list[Span]:
    said = _DATE.fullmatch(value)
    if said is None:
        raise Invalid("date", _EXPECTED)
    try:
        start, end = (min(max(edge, EARLIEST), LATEST).astimezone(UTC) for edge in _range(said))
    except ValueError as error:
        raise Invalid("date", f"is no real date or time: {error}") from error
    match said["prefix"]:
        case "ne":
            return [(EARLIEST, start), (end, LATEST)]
        case "gt" | "sa":
            return [(end, LATEST)]
        case "ge":
            return [(start, LATEST)]
        case "lt" | "eb":
            return [(EARLIEST, start)]
        case "le":
            return [(EARLIEST, end)]
    return [(start, end)]


def _range(said: re.Match[str]) -> Span:
    """A date stands for all of its last unit, down to the millisecond that is stored."""
    fraction, offset = (said["fraction"] or "")[:3], (said["offset"] or "Z").replace(" ", "+")
    start = datetime.fromisoformat(
        f"{said['year']}-{said['month'] or '01'}-{said['day'] or '01'}"
        f"T{said['minute'] or '00:00'}:{said['second'] or '00'}.{fraction:0<3}{offset}"
    )
    if start > LATEST:
        return LATEST, LATEST
    if said["second"]:
        return start, start + timedelta(milliseconds=10 ** (3 - len(fraction)))
    if said["day"]:
        return start, start + (timedelta(minutes=1) if said["minute"] else timedelta(days=1))
    if said["month"]:
        return start, (start + timedelta(days=31)).replace(day=1)
    return start, start.replace(year=start.year + 1)
