"""Waveforms and device events as REST gives them."""

from datetime import datetime

from pydantic import BaseModel

from respinos_core.clinical.buckets import Bucket


class Segment(BaseModel):
    """Samples with no break in time; null is a sample that was lost."""

    ts: datetime
    device_id: str
    fs_hz: float
    samples: list[float | None]


class Gap(BaseModel):
    since: datetime
    until: datetime


class Waveform(BaseModel):
    channel: str
    unit: str
    since: datetime
    until: datetime
    segments: list[Segment]
    gaps: list[Gap]


class Event(BaseModel):
    id: str
    device_id: str | None
    ts: datetime
    kind: str
    active: bool | None
    count: int | None
    cause: str | None


class CoughCount(BaseModel):
    ts: datetime
    count: int


class Coughs(BaseModel):
    """Coughs reported in each bucket. Zero is also what a patch that is not worn gives."""

    since: datetime
    until: datetime
    timezone: str
    bucket: Bucket
    bucket_s: int
    total: int
    items: list[CoughCount]
    next: None = None
