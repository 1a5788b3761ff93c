"""Bodies of `/rejected-messages` and `/dropped-values`."""

from datetime import datetime

from pydantic import Field

from respinos_api.schemas import Resource
from respinos_core.store.rejects import KEPT_BYTES


class RejectedMessage(Resource):
    device_id: str
    patient_id: str | None
    channel: str
    at: datetime
    reason: str
    body: str | None = Field(description=f"The first {KEPT_BYTES} bytes, if there was a patient.")
    bytes: int


class DroppedValues(Resource):
    device_id: str | None = Field(description="Null for values that came over REST.")
    name: str
    reason: str
    count: int
    at: datetime = Field(description="When it last happened.")
