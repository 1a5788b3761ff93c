"""A reading as the API gives it."""

from datetime import datetime

from pydantic import BaseModel, Field

from respinos_core.protocol.envelope import ClockFault

Number = int | float


class Reading(BaseModel):
    ts: datetime
    spo2: Number | None
    hr: Number | None
    rr: Number | None
    temperature: Number | None
    ptt_ms: Number | None = Field(description="Pulse transit time.")
    device_id: str | None
    clock_fault: ClockFault | None = Field(description="Why `ts` is the time of arrival.")
    device_ts: str | None = Field(description="What the device said, when `clock_fault` is set.")


class DroppedValue(BaseModel):
    index: int
    name: str
    reason: str


class RejectedReading(BaseModel):
    index: int
    reason: str


class Intake(BaseModel):
    """What became of the readings that were sent. `index` counts from 0."""

    stored: int
    repeats: int = Field(description="Stored before, and so not again.")
    dropped: list[DroppedValue] = Field(description="The first hundred.")
    rejected: list[RejectedReading] = Field(description="The first hundred.")
