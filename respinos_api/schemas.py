"""Shapes and field types that every resource shares."""

import math
import re
from datetime import UTC, datetime
from functools import cache
from typing import Annotated, Any, Generic, TypeVar
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    field_validator,
)

T = TypeVar("T")

EARLIEST = datetime(1970, 1, 1, tzinfo=UTC)
LATEST = datetime(2200, 1, 1, tzinfo=UTC)
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def storable(value: Any) -> Any:
    """Refuse, at any depth, what JSON can spell but MongoDB or UTF-8 cannot hold."""
    if isinstance(value, str):
        if _UNSTORABLE.search(value):
            raise ValueError("must not hold a NUL or half of a surrogate pair")
    elif isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError("must be a finite number")
    elif isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise ValueError("is too large a number")
    elif isinstance(value, datetime):
        if not EARLIEST <= assume_utc(value) <= LATEST:
            raise ValueError(f"must lie between the years {EARLIEST.year} and {LATEST.year}")
    elif isinstance(value, dict):
        for key, member in value.items():
            if isinstance(storable(key), str) and key.startswith("$"):
                raise ValueError("must not have a key that starts with $")
            storable(member)
    elif isinstance(value, list | tuple):
        for member in value:
            storable(member)
    return value


class StrictModel(BaseModel):
    """The base of request bodies: a misspelt field is an error, never silently ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @field_validator("*")
    @classmethod
    def _storable(cls, value: Any) -> Any:
        return storable(value)


class Resource(BaseModel):
    """The base of answers: reads a stored document, and gives only the fields it declares."""

    id: str = Field(validation_alias=AliasChoices("id", "_id"))


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="The `cursor` of the next page; null on the last.")


def unchanged() -> Any:
    """The default of a PATCH field that may be left out, but may not be null."""
    return Field(default_factory=lambda: None)


def assume_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def _utc(moment: datetime) -> datetime:
    return assume_utc(storable(moment)).astimezone(UTC)


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}


def _zone(name: str) -> str:
    if name.lower() not in _zones():
        raise ValueError("must be an IANA time zone, such as Europe/London")
    return _zones()[name.lower()]


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


NotBlank = AfterValidator(_not_blank)
Id = Annotated[str, StringConstraints(min_length=1, max_length=64)]
Name = Annotated[str, StringConstraints(min_length=1, max_length=200), NotBlank]
Note = Annotated[str, StringConstraints(max_length=4_000)]
Instant = Annotated[datetime, AfterValidator(_utc)]
"""A time in a body; one without an offset is UTC."""
TimeZone = Annotated[str, AfterValidator(_zone), Field(examples=["Europe/London"])]
