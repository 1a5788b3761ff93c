"""Writes readings as CSV that Excel opens correctly. No cell holds text that a user typed."""

import codecs
from collections.abc import AsyncIterator
from datetime import datetime, tzinfo

from respinos_core.store.base import Doc
from respinos_core.store.readings import FIELDS

_ROWS_A_CHUNK = 1_000


async def write_csv(
    readings: AsyncIterator[Doc], zone: tzinfo, separator: str
) -> AsyncIterator[bytes]:
    """Excel leaves `ts` as text, so it survives a re-save; `local_time` it takes for a date."""
    mark = codecs.BOM_UTF8
    lines = [separator.join(("ts", *FIELDS, "local_time"))]
    decimal_mark = "," if separator == ";" else "."
    async for reading in readings:
        moment: datetime = reading["ts"]
        exact = moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")
        values = (_number(reading[name]).replace(".", decimal_mark) for name in FIELDS)
        local = moment.astimezone(zone).isoformat(" ")[:19]
        lines.append(separator.join((exact.replace("+00:00", "Z"), *values, local)))
        if len(lines) >= _ROWS_A_CHUNK:
            yield mark + "\r\n".join([*lines, ""]).encode()
            mark, lines = b"", []
    yield mark + "\r\n".join([*lines, ""]).encode()


def _number(value: float | None) -> str:
    return "" if value is None else str(value).removesuffix(".0")
