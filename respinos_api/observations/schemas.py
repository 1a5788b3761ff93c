"""Bedside observations, NEWS2 and blood pressure as REST takes and gives them."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from respinos_api.schemas import Instant, Resource, StrictModel
from respinos_core.clinical.news2 import Consciousness, Risk


class NewObservation(StrictModel):
    ts: Instant | None = Field(default=None, description="When it was observed; now by default")
    consciousness: Consciousness | None = Field(
        default=None, description="ACVPU; `confusion` means new confusion"
    )
    systolic: float | None = Field(default=None, ge=30, le=320, description="mmHg, by cuff")
    diastolic: float | None = Field(default=None, ge=10, le=220, description="mmHg, by cuff")

    @model_validator(mode="after")
    def _says_something_possible(self) -> Self:
        if self.systolic is None and (self.consciousness is None or self.diastolic is not None):
            raise ValueError("give 'consciousness' or 'systolic'; 'diastolic' needs 'systolic'")
        if self.systolic and self.diastolic and self.diastolic >= self.systolic:
            raise ValueError("'diastolic' must be below 'systolic'")
        return self


class Observation(Resource):
    patient_id: str
    ts: datetime
    consciousness: Consciousness | None
    systolic: float | None
    diastolic: float | None
    user_id: str = Field(description="Who entered it")


class News2Parameter(BaseModel):
    value: float | str | None
    ts: datetime | None
    status: Literal["fresh", "stale", "missing"]
    points: int | None = Field(description="Null unless fresh")


class News2(BaseModel):
    total: int | None = Field(description="Null when `reason` says why")
    partial: bool = Field(description="A parameter is missing or stale: the total is a lower bound")
    risk: Risk | None
    response: str | None
    scale: int = Field(description="The SpO2 scale, 1 or 2")
    missing: list[str]
    stale: list[str]
    parameters: dict[str, News2Parameter] = Field(
        description="rr, spo2, oxygen, systolic, hr, consciousness and temperature"
    )
    reason: str | None


class PressureEstimate(BaseModel):
    ts: datetime
    systolic: float
    diastolic: float | None
    ptt_ms: float


class BloodPressure(BaseModel):
    """Estimates from pulse transit time, in mmHg. They are never used for NEWS2 or alerts."""

    estimate: Literal[True] = True
    calibrated: bool
    calibrated_at: datetime | None
    calibration_points: int
    latest: PressureEstimate | None = Field(description="Null when `reason` says why")
    reason: str | None
    items: list[PressureEstimate] = Field(description="Oldest first; gaps are left out")
    step_s: int = Field(description="The time from one item to the next")
    cuff: list[Observation] = Field(description="Measured pressures in the period, oldest first")
