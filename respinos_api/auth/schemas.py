"""Bodies and answers of the sign-in routes."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints

from respinos_api.schemas import Id, Name, StrictModel
from respinos_api.users.schemas import MAX_EMAIL_CHARS, MAX_PASSWORD_CHARS, Email, Password
from respinos_core.access import Role

Token = Annotated[str, StringConstraints(max_length=2_000)]


class TokenForm(BaseModel):
    """RFC 6749, which has a server ignore the parameters that it does not know."""

    grant_type: Literal["password", "refresh_token"] = "password"
    username: str = Field("", max_length=MAX_EMAIL_CHARS, description="The email.")
    password: str = Field(
        "", max_length=MAX_PASSWORD_CHARS, json_schema_extra={"format": "password"}
    )
    refresh_token: Token = ""


class Tokens(BaseModel):
    access_token: str
    token_type: Literal["bearer"] = "bearer"
    expires_in: int = Field(description="Seconds for which the access token is good.")
    refresh_token: str = Field(description="Good once.")


class Refresh(StrictModel):
    refresh_token: Token
    retry_key: str | None = Field(
        None,
        min_length=16,
        max_length=100,
        description="Random. If the answer is lost, send the same token with the same key again.",
    )


class PasswordChange(StrictModel):
    current_password: str = Field(max_length=MAX_PASSWORD_CHARS)
    new_password: Password


class ResetRequest(StrictModel):
    email: Email


class NewPassword(StrictModel):
    token: Token = Field(description="The last part of the link.")
    password: Password


class Invitation(StrictModel):
    email: Email
    name: Name
    role: Role
    patient_id: Id | None = Field(None, description="For the role `patient`: whose login it is.")


class Link(BaseModel):
    user_id: str
    link: str = Field(description="Hand it over in person when `mailed` is false. Good once.")
    mailed: bool
    expires_at: datetime


class BrokerLogin(BaseModel):
    host: str
    port: int
    tls: bool
    username: str
    password: str


class UserBrokerLogin(BrokerLogin):
    topics: list[str] = Field(description="What this login may subscribe to at present.")
