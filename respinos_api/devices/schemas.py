"""Bodies and answers of `/devices`."""

from datetime import datetime
from typing import Annotated, Any, Literal

import orjson
from pydantic import AfterValidator, BaseModel, Field, ValidationInfo, field_validator

from respinos_api.auth.schemas import BrokerLogin
from respinos_api.schemas import Id, Name, Resource, StrictModel, storable, unchanged

DeviceKind = Literal["respinos", "telespirometer", "apnoea_monitor", "six_parameter", "patch"]
MAX_CALIBRATION_BYTES = 16 * 1024


def _small(calibration: dict[str, Any]) -> dict[str, Any]:
    if len(orjson.dumps(storable(calibration))) > MAX_CALIBRATION_BYTES:
        raise ValueError(f"may be at most {MAX_CALIBRATION_BYTES:,} bytes")
    return calibration


Calibration = Annotated[
    dict[str, Any], AfterValidator(_small), Field(description="As `respinos calibrate` gives it.")
]


class NewDevice(StrictModel):
    name: Name
    patient_id: Id | None = Field(None, description="Only an admin may leave it out.")
    kind: DeviceKind = "respinos"
    calibration: Calibration | None = None


class DeviceChange(StrictModel):
    name: Name = unchanged()
    patient_id: Id | None = Field(None, description="Moves the device; null frees it.")
    kind: DeviceKind = unchanged()
    calibration: Calibration | None = None


class DeviceStatus(BaseModel):
    online: bool | None = None
    mode: str | None = None
    battery: float | None = Field(None, description="Percent.")
    last_seen: datetime | None = None


class Device(Resource):
    name: str
    kind: DeviceKind
    patient_id: str | None
    calibration: dict[str, Any] | None
    created_at: datetime
    state: DeviceStatus | None = Field(None, description="Null until it is first heard from.")


class DeviceBrokerLogin(BrokerLogin):
    topic: str = Field(description="The prefix of all of the device's topics.")


class ConfiguredDevice(Device):
    """Save it as it comes: it is the file for `respinos device --config`."""

    mqtt: DeviceBrokerLogin


class NewCommand(StrictModel):
    action: Literal["start", "stop", "vibrate"]
    mode: Literal["monitoring", "spirometry"] | None = Field(None, validate_default=True)
    phase: Literal["pre", "post"] | None = Field(None, description="Of a bronchodilator test.")

    @field_validator("mode")
    @classmethod
    def _named_to_start(cls, mode: str | None, info: ValidationInfo) -> str | None:
        if mode is None and info.data.get("action") == "start":
            raise ValueError("must say what to start: 'monitoring' or 'spirometry'")
        return mode

    @field_validator("phase")
    @classmethod
    def _of_spirometry(cls, phase: str | None, info: ValidationInfo) -> str | None:
        if phase is not None and info.data.get("mode") != "spirometry":
            raise ValueError("goes only with the mode 'spirometry'")
        return phase


class CommandResult(BaseModel):
    id: str
    answered: bool = Field(description="Whether the device answered in time.")
    ok: bool = Field(description="Whether it answered that it did as asked.")
    reason: str | None = None
    state: DeviceStatus | None = Field(None, description="What it reported with its answer.")
