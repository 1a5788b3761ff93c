"""Bodies and answers of the chat."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from respinos_api.schemas import Id, NotBlank, Note, Resource, StrictModel
from respinos_core.access import Role


class NewMessage(StrictModel):
    text: Annotated[Note, NotBlank]


class Message(Resource):
    patient_id: str
    author_id: str
    author_name: str
    author_role: Role
    text: str
    created_at: datetime


class ListedMessage(Message):
    unread: bool = Field(description="By you.")


class ReadMark(StrictModel):
    up_to: Id | None = Field(None, description="The newest message you were shown. Default: all.")


class UnreadCount(BaseModel):
    patient_id: str
    unread: int
