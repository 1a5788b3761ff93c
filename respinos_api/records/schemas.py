"""Bodies and answers of `/records`."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from respinos_api.readings.schemas import Intake
from respinos_api.schemas import Instant, Note, Resource, StrictModel
from respinos_api.spirometry.schemas import SpirometryRecord

RecordKind = Literal["monitoring", "spirometry", "import"]


class RecordChange(StrictModel):
    """What was measured cannot be edited."""

    note: Note | None = None


class NewMonitoring(RecordChange):
    """A finished session, apart from its readings. A time left out comes from them."""

    kind: Literal["monitoring"] = "monitoring"
    started_at: Instant | None = None
    ended_at: Instant | None = None


class Figures(BaseModel):
    min: float
    mean: float
    max: float


class Summary(BaseModel):
    readings: int
    spo2: Figures | None
    hr: Figures | None
    rr: Figures | None
    temperature: Figures | None


class SessionRecord(Resource):
    """A run of readings. An import also says what it read and what it skipped."""

    model_config = ConfigDict(extra="allow")

    kind: Literal["monitoring", "import"]
    patient_id: str
    device_id: str | None = None
    started_at: datetime
    ended_at: datetime | None
    note: str | None = None
    created_at: datetime
    summary: Summary | None = Field(None, description="Given when one record is fetched.")
    intake: Intake | None = Field(None, description="Given in the answer to POST.")

    @classmethod
    def of(cls, stored: dict[str, Any], summary: dict[str, Any] | None) -> "SessionRecord":
        fields = {name: value for name, value in stored.items() if name != "_id"}
        return cls.model_validate({**fields, "id": stored["_id"], "summary": summary})


Record = Annotated[SessionRecord | SpirometryRecord, Field(discriminator="kind")]
