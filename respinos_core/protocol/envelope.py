"""The three keys a device may add to any message: `ts`, `stream` and `seq`."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

import orjson

from respinos_core.protocol.body import number

MAX_STREAM_CHARS = 128
MAX_SEQ = 2**63 - 1
# How far a device's clock may run ahead before its time is no longer believed.
CLOCK_TOLERANCE_S = 60.0
# 2010-01-01. Clocks that were never set start in 1970 or 2000.
CLOCK_SET_AFTER_S = 1_262_304_000.0
# As seconds this is the year 5138, as milliseconds 1973.
_MILLISECONDS_FROM = 1e11

_STREAM = re.compile(rb'"stream"\s*:\s*"([\w.:-]{1,128})"')
_SEQ = re.compile(rb'"seq"\s*:\s*(\d{1,18})\s*[,}]')

ClockFault = Literal["ahead", "unset", "unreadable"]


@dataclass(slots=True)
class Envelope:
    """When a message was measured and what identifies it."""

    ts: float
    """Unix seconds: the device's time where it is believable, else the time of arrival."""
    stream: str | None = None
    seq: int | None = None
    device_timed: bool = False
    clock_fault: ClockFault | None = None
    device_ts: str | None = None
    """What the device said, kept when `clock_fault` is set."""


def read_envelope(body: dict[str, Any], arrived: float) -> Envelope:
    envelope = Envelope(arrived, _stream(body.get("stream")), _seq(body.get("seq")))
    said = body.get("ts")
    if said is None:
        return envelope
    ts = parse_time(said)
    if ts is None:
        envelope.clock_fault = "unreadable"
    elif ts < CLOCK_SET_AFTER_S:
        envelope.clock_fault = "unset"
    elif ts > arrived + CLOCK_TOLERANCE_S:
        envelope.clock_fault = "ahead"
    else:
        envelope.ts, envelope.device_timed = ts, True
        return envelope
    envelope.device_ts = str(said)[:64]
    return envelope


def salvage_envelope(raw: bytes, arrived: float) -> Envelope:
    """Find `stream` and `seq` in a message that does not parse, so that it gets its receipt."""
    ends = raw if len(raw) <= 2048 else raw[:1024] + b" " + raw[-1024:]
    stream, seq = _STREAM.search(ends), _SEQ.search(ends)
    if stream and seq:
        return Envelope(arrived, stream[1].decode(), int(seq[1]))
    return Envelope(arrived)


def parse_time(said: Any) -> float | None:
    """Unix seconds, to the millisecond, from seconds, milliseconds or ISO 8601 (UTC if bare)."""
    count = number(said)
    if count is not None:
        return round(count if abs(count) >= _MILLISECONDS_FROM else count * 1000) / 1000
    if not isinstance(said, str):
        return None
    try:
        moment = datetime.fromisoformat(said.strip().upper())
        return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1000) / 1000
    except (ValueError, OverflowError):
        return None


def seal(content: dict[str, Any], ts: float, stream: str, seq: int) -> bytes:
    """A message ready to publish. The identity comes first, so a cut message still has it."""
    message = {"stream": stream, "seq": seq, "ts": round(ts, 3), **content}
    return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY)


def _stream(said: Any) -> str | None:
    if type(said) is int:
        return str(said)
    return said if isinstance(said, str) and len(said) <= MAX_STREAM_CHARS else None


def _seq(said: Any) -> int | None:
    if type(said) is not int:
        digits = isinstance(said, str) and said.isascii() and said.isdigit() and len(said) < 20
        if not digits and not (isinstance(said, float) and said.is_integer() and said < 2**53):
            return None
        said = int(said)
    return said if 0 <= said <= MAX_SEQ else None
