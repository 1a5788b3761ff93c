"""Bodies of `/patients/{id}/limits`."""

from pydantic import BaseModel, Field

from respinos_api.schemas import StrictModel, unchanged
from respinos_core.clinical.limits import LEAST_SILENT_S, MAX_DELAY_S


class Limit(BaseModel):
    vital: str
    limit: float = Field(description="A value at the limit is in breach.")
    delay_s: float
    enabled: bool
    custom: bool = Field(description="Whether it differs from the default.")


class Silence(BaseModel):
    delay_s: float
    custom: bool


class Limits(BaseModel):
    spo2_low: Limit
    hr_high: Limit
    hr_low: Limit
    rr_high: Limit
    rr_low: Limit
    temperature_high: Limit
    temperature_low: Limit
    device_silent: Silence


class LimitChange(StrictModel):
    limit: float | None = None
    delay_s: float | None = Field(default=None, ge=0, le=MAX_DELAY_S)
    enabled: bool = unchanged()


class SilenceChange(StrictModel):
    delay_s: float | None = Field(default=None, ge=LEAST_SILENT_S, le=86_400)


class LimitsChange(StrictModel):
    """What is left out stays as it is; null goes back to the default."""

    spo2_low: LimitChange | None = None
    hr_high: LimitChange | None = None
    hr_low: LimitChange | None = None
    rr_high: LimitChange | None = None
    rr_low: LimitChange | None = None
    temperature_high: LimitChange | None = None
    temperature_low: LimitChange | None = None
    device_silent: SilenceChange | None = None
