"""Errors that carry their HTTP status, and their form on the wire (RFC 9457)."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.responses import Response

MEDIA_TYPE = "application/problem+json"
RETRY_AFTER_S = 5


class FieldError(BaseModel):
    field: str
    detail: str


class ProblemDetails(BaseModel):
    """RFC 9457. `errors` lists the fields at fault, where there are any."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []


class Problem(HTTPException):
    """An `HTTPException`, the one kind of error that FastAPI's body parsing lets through."""

    status = 400

    def __init__(
        self,
        detail: str,
        *,
        field: str | None = None,
        errors: Sequence[tuple[str, str]] = (),
        status: int | None = None,
        headers: Mapping[str, str] | None = None,
        extra: Mapping[str, object] | None = None,
    ) -> None:
        self.status = status or self.status
        super().__init__(self.status, f"{field}: {detail}" if field else detail, headers)
        self.errors = [(field, detail)] if field else errors
        self.extra = extra or {}

    def response(self) -> Response:
        body: dict[str, object] = {
            "type": "about:blank",
            "title": HTTPStatus(self.status).phrase,
            "status": self.status,
            "detail": self.detail,
        }
        if self.errors:
            body["errors"] = [{"field": field, "detail": detail} for field, detail in self.errors]
        # The standard encoder escapes a lone surrogate in a field's name; faster ones raise.
        return Response(json.dumps({**body, **self.extra}), self.status, self.headers, MEDIA_TYPE)


class Unauthorized(Problem):
    status = 401

    def __init__(self, detail: str) -> None:
        super().__init__(detail, headers={"WWW-Authenticate": "Bearer"})


class Forbidden(Problem):
    """The caller may see the thing, but their role may not do this to it."""

    status = 403


class NotFound(Problem):
    """Also for what the caller may not see, in the same words."""

    status = 404

    def __init__(self, detail: str = "There is no such thing.", field: str | None = None) -> None:
        super().__init__(detail, field=field)


class Conflict(Problem):
    status = 409


class TooLarge(Problem):
    status = 413


class Invalid(Problem):
    status = 422

    def __init__(self, field: str, detail: str) -> None:
        super().__init__(detail, field=field)


class Throttled(Problem):
    status = 429

    def __init__(self, detail: str, retry_after_s: int) -> None:
        super().__init__(detail, headers={"Retry-After": str(retry_after_s)})


class Unavailable(Problem):
    status = 503

    def __init__(self, detail: str, extra: Mapping[str, object] | None = None) -> None:
        super().__init__(detail, headers={"Retry-After": str(RETRY_AFTER_S)}, extra=extra)
