"""The stretch of time that an analysis covers, by instants or as one of the patient's days."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import Depends, Query

from respinos_api.dependencies import BackendDep, TimeRange, VisiblePatient
from respinos_api.problems import Invalid
from respinos_core import clock
from respinos_core.clinical import buckets
from respinos_core.clinical.buckets import BUCKET_S, Bucket
from respinos_core.clinical.calendar import zone_of
from respinos_core.protocol.envelope import CLOCK_TOLERANCE_S
from respinos_core.store import series

DEFAULT_LENGTH = timedelta(days=1)
# A period beyond this is a way to say "everything", and shrinks to where there are readings.
OPEN_ENDED = timedelta(days=5 * 366)
MOST_BUCKETS = 10_000
_DAYS = (date(1971, 1, 1), date(2199, 1, 1))


@dataclass(frozen=True)
class Stretch:
    since: datetime
    until: datetime
    zone: ZoneInfo

    @property
    def span(self) -> series.Span:
        return round(self.since.timestamp(), 3), round(self.until.timestamp(), 3)

    def cut(self, bucket: Bucket | None) -> tuple[Bucket, list[int]]:
        """The bucket, chosen to fit a chart unless one is asked for, and the buckets' edges."""
        start, end = self.span
        bucket = bucket or buckets.fitting_bucket(end - start)
        if end - start > MOST_BUCKETS * BUCKET_S[bucket]:
            raise Invalid("bucket", f"gives more than {MOST_BUCKETS:,} buckets; take a larger one")
        return bucket, buckets.edges_s(start, end, bucket, self.zone)


def local_day(day: date, from_hour: int, zone: ZoneInfo) -> Stretch:
    """From an hour of this day to the same hour of the next, however the clocks change."""
    if not _DAYS[0] <= day <= _DAYS[1]:
        raise Invalid("date", f"must lie between {_DAYS[0]} and {_DAYS[1]}")
    since, until = (
        clock.to_datetime(buckets.local_time_s(each, from_hour, zone))
        for each in (day, day + timedelta(days=1))
    )
    return Stretch(since, until, zone)


async def _stretch(
    backend: BackendDep,
    patient: VisiblePatient,
    period: TimeRange,
    date: Annotated[date | None, Query(description="One day in the patient's time zone.")] = None,
) -> Stretch:
    zone = zone_of(patient)
    if date is not None:
        if period.since or period.until:
            raise Invalid("date", "give either 'date', or 'since' and 'until'")
        return local_day(date, 0, zone)
    now = clock.now()
    # A device's clock may run a little ahead, and its newest readings still belong in view.
    until = period.until or max(now + timedelta(seconds=CLOCK_TOLERANCE_S), period.since or now)
    since = period.since or (period.until or now) - DEFAULT_LENGTH
    if until - since > OPEN_ENDED:
        first_s, last_s = await series.span_of(backend.db, patient["_id"]) or (now.timestamp(),) * 2
        since = min(max(since, clock.to_datetime(first_s)), until)
        until = max(min(until, clock.to_datetime(last_s + 1)), since)
    return Stretch(since, until, zone)


Analysed = Annotated[Stretch, Depends(_stretch)]
BucketChoice = Annotated[Bucket | None, Query(description="By default, about 300 at most.")]
