"""Stored waveforms, device events and cough counts."""

from bisect import bisect_right
from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Query

from respinos_api.dependencies import BackendDep, Paging, TimeRange, VisiblePatient
from respinos_api.problems import Invalid
from respinos_api.schemas import Page
from respinos_api.signals import replay
from respinos_api.signals.schemas import CoughCount, Coughs, Event, Waveform
from respinos_api.trends.period import Analysed, BucketChoice
from respinos_core import clock
from respinos_core.clinical.buckets import BUCKET_S
from respinos_core.clinical.summaries import SLOT_S
from respinos_core.protocol.events import EVENT_KINDS
from respinos_core.protocol.waveform import CHANNEL_UNITS
from respinos_core.store import event_history, events, waveforms

router = APIRouter(prefix="/patients/{patient_id}", tags=["signals"])

DEFAULT_REPLAY = timedelta(seconds=10)
LONGEST_REPLAY = timedelta(minutes=10)


@router.get("/waveforms")
async def get_waveform(
    backend: BackendDep,
    patient: VisiblePatient,
    period: TimeRange,
    channel: Annotated[str, Query(pattern=f"^({'|'.join(CHANNEL_UNITS)})$")] = "ecg",
) -> Waveform:
    """Up to ten minutes of one channel, with its gaps; by default the last ten seconds stored."""
    db, since, until = backend.db, period.since, period.until
    if until is None and since is not None:
        until = since + DEFAULT_REPLAY
    until = until or await event_history.waveform_end(db, patient["_id"], channel) or clock.now()
    since = since or until - DEFAULT_REPLAY
    if until - since > LONGEST_REPLAY:
        raise Invalid("until", f"may be at most {LONGEST_REPLAY.seconds} s after 'since'")
    blocks = await waveforms.between(db, patient["_id"], channel, since, until)
    segments = replay.segments(blocks, since, until)
    return Waveform(
        channel=channel,
        unit=CHANNEL_UNITS[channel],
        since=since,
        until=until,
        segments=segments,
        gaps=replay.gaps(segments, since, until),
    )


@router.get("/events")
async def list_events(
    backend: BackendDep,
    patient: VisiblePatient,
    period: TimeRange,
    paging: Paging,
    kind: Annotated[str | None, Query(pattern=f"^({'|'.join(EVENT_KINDS)})$")] = None,
) -> Page[Event]:
    """What the patient's devices reported apart from readings, newest first."""
    found, following = await event_history.page(
        backend.db, patient["_id"], kind, period.since, period.until, paging.limit, paging.cursor
    )
    return Page(items=[Event(**events.public(doc)) for doc in found], next=following)


@router.get("/coughs")
async def get_coughs(
    backend: BackendDep, patient: VisiblePatient, stretch: Analysed, bucket: BucketChoice = None
) -> Coughs:
    """Coughs by bucket; the last 24 hours by default."""
    bucket, edges_s = stretch.cut(bucket)
    by_slot = await event_history.coughs(
        backend.db, patient["_id"], stretch.since, stretch.until, min(BUCKET_S[bucket], SLOT_S)
    )
    items = [CoughCount(ts=clock.to_datetime(edge), count=0) for edge in edges_s[:-1]]
    for slot_s, count in by_slot.items():
        items[bisect_right(edges_s, slot_s) - 1].count += count
    return Coughs(
        since=stretch.since,
        until=stretch.until,
        timezone=stretch.zone.key,
        bucket=bucket,
        bucket_s=BUCKET_S[bucket],
        total=sum(by_slot.values()),
        items=items,
    )
