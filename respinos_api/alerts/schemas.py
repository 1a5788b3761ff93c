"""Bodies of `/alerts`."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from respinos_api.schemas import Id, Note, Resource, StrictModel

State = Literal["open", "acknowledged", "resolved"]


class AlertChange(BaseModel):
    at: datetime
    action: str
    user_id: str | None
    note: str | None


class Alert(Resource):
    patient_id: str
    device_id: str | None
    kind: str
    severity: Literal["warning", "critical"]
    state: State
    detail: str
    value: float | None = Field(description="The worst value that outlasted the delay.")
    limit: float | None
    started_at: datetime = Field(description="The first reading in breach.")
    opened_at: datetime = Field(description="When the delay ran out.")
    resolved_at: datetime | None
    past: bool = Field(description="Learnt of only after the fact, from a backfill or an import.")
    paged: bool = Field(description="False for a recurrence that was grouped with an earlier page.")
    withdrawn: bool = Field(description="Readings that came late showed that it was no episode.")
    assignee_id: str | None
    snoozed_until: datetime | None
    escalation: int = Field(description="How often it has gone unacknowledged for too long.")
    acknowledged_by: str | None
    acknowledged_at: datetime | None
    resolved_by: str | None = Field(description="Null when the readings resolved it.")
    note: str | None = Field(description="The newest note; `history` has them all.")
    history: list[AlertChange]


class Remark(StrictModel):
    note: Note | None = None


class Assignment(Remark):
    user_id: Id | None = Field(
        description="Someone on the care team, or an admin; null for nobody."
    )


class Snooze(Remark):
    minutes: float = Field(default=30, gt=0, le=24 * 60)
