"""Bodies of `/notifications`."""

from datetime import datetime

from pydantic import Field

from respinos_api.schemas import Id, Page, Resource, StrictModel


class Notification(Resource):
    patient_id: str
    alert_id: str | None
    kind: str
    urgent: bool = Field(description="True for a page: something needs a person now.")
    title: str
    text: str
    created_at: datetime
    read_at: datetime | None


class Inbox(Page[Notification]):
    unread: int


class ReadNotifications(StrictModel):
    ids: list[Id] | None = Field(default=None, max_length=1_000, description="Null for all.")
