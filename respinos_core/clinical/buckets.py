"""Cuts time into buckets by the patient's own clock and calendar."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo

Bucket: TypeAlias = Literal["1m", "5m", "15m", "30m", "1h", "3h", "6h", "12h", "1d", "1w", "1mo"]

DAY_S = 86_400
BUCKET_S: dict[Bucket, int] = {
    "1m": 60,
    "5m": 300,
    "15m": 900,
    "30m": 1_800,
    "1h": 3_600,
    "3h": 10_800,
    "6h": 21_600,
    "12h": 43_200,
    "1d": DAY_S,
    "1w": 7 * DAY_S,
    "1mo": 30 * DAY_S,
}
# Five-minute buckets still fit the 25-hour day on which the clocks go back.
_BUCKETS_A_CHART = 300


def fitting_bucket(length_s: float) -> Bucket:
    """The finest bucket of which a chart can show enough to cover this long."""
    fitting = (name for name, size_s in BUCKET_S.items() if length_s <= size_s * _BUCKETS_A_CHART)
    return next(fitting, "1mo")


def local_time_s(day: date, hour: int, zone: ZoneInfo) -> int:
    """Unix seconds of a full hour on the wall clock; a skipped hour is when the clocks jump."""
    return int(datetime.combine(day, time(hour), zone).timestamp())


def edges_s(since_s: float, until_s: float, bucket: Bucket, zone: ZoneInfo) -> list[int]:
    """Bucket edges from the last at or before `since_s` to the first at or after `until_s`."""
    edges: list[int] = []
    for edge in _edges_from(datetime.fromtimestamp(since_s, zone).date(), bucket, zone):
        if edge <= since_s:
            edges = [edge]
        elif not edges or edge > edges[-1]:
            edges.append(edge)
        if edge >= until_s:
            break
    return edges


def _edges_from(day: date, bucket: Bucket, zone: ZoneInfo) -> Iterator[int]:
    size_s = BUCKET_S[bucket]
    if bucket == "1w":
        day -= timedelta(days=day.weekday())
    elif bucket == "1mo":
        day = day.replace(day=1)
    while True:
        following = day + timedelta(days=max(size_s // DAY_S, 1))
        if bucket == "1mo":
            following = (day + timedelta(days=31)).replace(day=1)
        if size_s <= 3_600:
            # Steps of elapsed time keep apart the two hours that share a name in autumn.
            yield from range(local_time_s(day, 0, zone), local_time_s(following, 0, zone), size_s)
        else:
            yield from (local_time_s(day, hour, zone) for hour in range(0, 24, size_s // 3_600))
        day = following
