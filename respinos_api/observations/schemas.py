"""Bedside observations, NEWS2 and blood pressure as REST takes and gives them."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from respinos_core.clinical.news2 import Consciousness, Risk


class Observation(BaseModel):
    id: str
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
    diastolic: float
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
    step_s: int = Field(description="The time that one item covers")
    cuff: list[Observation] = Field(description="Measured pressures in the period, oldest first")
