"""A row of the ward list."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from respinos_api.observations.schemas import News2


class WardPatient(BaseModel):
    id: str
    name: str
    birth_date: str
    age_y: int
    sex: str
    timezone: str
    simulated: bool
    on_oxygen: bool
    spo2_scale: int
    clinician_ids: list[str]


class TimedValue(BaseModel):
    value: float
    ts: datetime


class NewestValues(BaseModel):
    """Each vital's newest value with its own time, however old."""

    spo2: TimedValue | None = None
    hr: TimedValue | None = None
    rr: TimedValue | None = None
    temperature: TimedValue | None = None


class Sparkline(BaseModel):
    """One value a step from `since` to now; null where nothing was measured."""

    since: datetime
    step_s: int
    spo2: list[float | None]
    hr: list[float | None]
    rr: list[float | None]
    temperature: list[float | None]


class Limits(BaseModel):
    low: float | None
    high: float | None


class WardDevice(BaseModel):
    id: str
    name: str
    kind: str
    online: bool = False
    mode: str | None = None
    battery: float | None = None
    last_seen: datetime | None = None


class WardRow(BaseModel):
    patient: WardPatient
    latest: dict[str, Any] | None = Field(description="The newest reading, as in /readings")
    values: NewestValues
    sparkline: Sparkline
    limits: dict[str, Limits] = Field(description="By vital; a value at a limit is outside")
    news2: News2
    alerts: list[dict[str, Any]] = Field(description="Unresolved, worst first, as in /alerts")
    devices: list[WardDevice]
