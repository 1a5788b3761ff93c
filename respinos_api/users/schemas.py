"""Bodies and answers of `/users`."""

import re
from datetime import datetime
from typing import Annotated

from pydantic import AfterValidator, Field, StrictBool

from respinos_api.schemas import Name, Resource, StrictModel, unchanged
from respinos_core.access import Role

MAX_EMAIL_CHARS = 254
MIN_PASSWORD_CHARS = 8
MAX_PASSWORD_CHARS = 1_024
# The form alone, since a hospital's own domains (`.local`, or no dot at all) are real too.
# Nothing that could end a mail header or name a second recipient gets through.
_EMAIL = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(\.[\w-]+)*")


def fold_email(email: str) -> str:
    return email.strip().lower()


def _email(said: str) -> str:
    if not _EMAIL.fullmatch(email := fold_email(said)):
        raise ValueError("must be an email address, such as name@example.org")
    return email


Email = Annotated[
    str, Field(max_length=MAX_EMAIL_CHARS, examples=["name@example.org"]), AfterValidator(_email)
]
Password = Annotated[str, Field(min_length=MIN_PASSWORD_CHARS, max_length=MAX_PASSWORD_CHARS)]


class NewUser(StrictModel):
    email: Email
    password: Password
    name: Name
    role: Role


class UserChange(StrictModel):
    """Anyone may change their own `name`; the rest is an admin's."""

    name: Name = unchanged()
    email: Email = unchanged()
    role: Role = unchanged()
    disabled: StrictBool = unchanged()
    password: Password = unchanged()


class User(Resource):
    email: str
    name: str
    role: Role
    disabled: bool
    invited: bool = Field(description="No password has been chosen yet.")
    patient_id: str | None = Field(description="The patient whose login this is.")
    created_at: datetime
