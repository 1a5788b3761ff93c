"""Joins stored blocks of samples into stretches for replay, and finds the gaps between them."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from respinos_api.signals.schemas import Gap, Segment
from respinos_core.store.base import Doc

# Block times are kept to the millisecond, so neighbours never meet exactly.
_ROUNDING_S = 0.002


def segments(blocks: Sequence[Doc], since: datetime, until: datetime) -> list[Segment]:
    """The samples within the period. A block joins one that it continues to within a sample."""
    joined: list[Segment] = []
    last_of: dict[tuple[str, float], Segment] = {}
    for block in blocks:
        fs_hz = block["fs_hz"]
        first, end = (
            max(0, math.ceil(round((edge - block["ts"]).total_seconds() * fs_hz, 6)))
            for edge in (since, until)
        )
        if not (samples := block["samples"][first:end]):
            continue
        ts = block["ts"] + timedelta(seconds=first / fs_hz)
        last = last_of.get((block["device_id"], fs_hz))
        if last and abs((ts - _end(last)).total_seconds()) <= _slack_s(last):
            last.samples += samples
        else:
            joined.append(
                Segment(ts=ts, device_id=block["device_id"], fs_hz=fs_hz, samples=samples)
            )
            last_of[block["device_id"], fs_hz] = joined[-1]
    return joined


def gaps(joined: Sequence[Segment], since: datetime, until: datetime) -> list[Gap]:
    """The parts of the period that no segment covers."""
    found = []
    covered, slack_s = since, 0.0
    for segment in joined:
        slack_s = _slack_s(segment) + (0.5 / segment.fs_hz if covered == since else 0)
        if (segment.ts - covered).total_seconds() > slack_s:
            found.append(Gap(since=covered, until=segment.ts))
        covered = max(covered, _end(segment))
    if (until - covered).total_seconds() > slack_s:
        found.append(Gap(since=covered, until=until))
    return found


def _end(segment: Segment) -> datetime:
    return segment.ts + timedelta(seconds=len(segment.samples) / segment.fs_hz)


def _slack_s(segment: Segment) -> float:
    return 0.5 / segment.fs_hz + _ROUNDING_S
