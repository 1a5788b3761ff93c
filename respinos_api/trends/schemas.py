"""Trends, time in range and nights as REST gives them."""

from datetime import date, datetime

from pydantic import BaseModel, Field

from respinos_core.clinical.buckets import Bucket


class Figures(BaseModel):
    min: float
    mean: float
    max: float
    count: int


class TrendPoint(BaseModel):
    """One bucket, from `ts` to the next one's. A vital with no reading in it is null."""

    ts: datetime
    spo2: Figures | None
    hr: Figures | None
    rr: Figures | None
    temperature: Figures | None


class Trend(BaseModel):
    since: datetime
    until: datetime
    timezone: str
    bucket: Bucket
    bucket_s: int = Field(description="The usual length; local days and months vary")
    items: list[TrendPoint] = Field(description="Every bucket, the empty ones too, oldest first")
    next: None = None


class RangeShare(BaseModel):
    """Shares of the time measured. A value at a limit is outside, as it is for alerts."""

    low: float | None
    high: float | None
    measured_s: float
    below_pct: float
    in_range_pct: float
    above_pct: float


class TimeInRange(BaseModel):
    """A vital with no reading in the period is null."""

    since: datetime
    until: datetime
    spo2: RangeShare | None
    hr: RangeShare | None
    rr: RangeShare | None
    temperature: RangeShare | None


class Night(BaseModel):
    """The night that begins on `date`. A figure is null when `reason` says why."""

    date: date
    timezone: str
    since: datetime
    until: datetime
    valid_hours: float
    odi3: float | None
    odi4: float | None
    t90: float | None = Field(description="Percent of the time measured")
    t90_min: float | None
    min_spo2: float | None
    mean_spo2: float | None
    method: str = Field(description="What the ODI counts")
    reason: str | None
