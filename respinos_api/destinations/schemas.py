"""Bodies of `/destinations` and `/deliveries`."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from respinos_api.schemas import Id, Name, Resource, StrictModel, unchanged

Audience = Annotated[
    Literal["ward", "user", "each_user"],
    Field(
        description="`ward`: every alert, once. `user`: the notifications of `user_id`. "
        "`each_user`: a mail server, through which each user gets their own, and account mail."
    ),
]
AppriseUrl = Annotated[
    str,
    StringConstraints(min_length=1, max_length=2_000, strip_whitespace=True),
    Field(
        description="An Apprise URL, such as `mailtos://...` or `jsons://...`. Never given back."
    ),
]
DeliveryState = Literal["pending", "sent", "failed", "cancelled"]


class NewDestination(StrictModel):
    name: Name
    url: AppriseUrl
    audience: Audience = "ward"
    user_id: Id | None = None
    include_health_data: bool = False
    enabled: bool = True


class DestinationChange(StrictModel):
    name: Name = unchanged()
    url: AppriseUrl = unchanged()
    audience: Audience = unchanged()
    user_id: Id | None = None
    include_health_data: bool = unchanged()
    enabled: bool = unchanged()


class Destination(Resource):
    name: str
    service: str = Field(description="The URL's scheme; the rest of it may be secret.")
    audience: Audience
    user_id: str | None
    include_health_data: bool
    enabled: bool
    created_at: datetime


class Delivery(Resource):
    destination_id: str
    state: DeliveryState
    attempts: int
    created_at: datetime
    due_at: datetime | None = Field(description="The next attempt.")
    finished_at: datetime | None = None
