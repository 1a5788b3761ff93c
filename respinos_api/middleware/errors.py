"""Turns every failure into problem details."""

import contextlib
import logging
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from respinos_api.audit.trail import audit_refusal
from respinos_api.problems import Conflict, Invalid, Problem, Unavailable
from respinos_core.broker.logins import BrokerUnavailable
from respinos_core.protocol.body import UnusableMessage
from respinos_core.store.base import Duplicate, StoreUnavailable
from respinos_core.store.paging import BadCursor

log = logging.getLogger(__name__)

_MAX_ERRORS = 20
_MAX_FIELD_CHARS = 200
_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
_EXPECTED = (
    RequestValidationError,
    HTTPException,
    ClientDisconnect,
    BadCursor,
    UnusableMessage,
    StoreUnavailable,
    BrokerUnavailable,
)


def install(app: FastAPI) -> None:
    for kind in _EXPECTED:
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if request.scope["type"] == "websocket":
        raise error
    problem = _as_problem(request, error)
    if problem.status < 500:
        with contextlib.suppress(StoreUnavailable):
            await audit_refusal(request)
    return problem.response()


def _as_problem(request: Request, error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case RequestValidationError():
            return invalid_fields([_explain(fault) for fault in error.errors()[:_MAX_ERRORS]])
        case HTTPException(status_code=405):
            allowed = ", ".join(method for method in _METHODS if _serves(request, method))
            return Problem(f"This path takes {allowed}.", status=405, headers={"Allow": allowed})
        case HTTPException():
            return Problem(str(error.detail), status=error.status_code, headers=error.headers)
        case ClientDisconnect():
            return Problem("The request was cut short.")
        case BadCursor():
            return Invalid("cursor", "is not one that this list gave out")
        case UnusableMessage():
            return Invalid("body", str(error))
        case Duplicate():
            return Conflict("This exists already.")
    part = "broker" if isinstance(error, BrokerUnavailable) else "database"
    log.warning("the %s failed a request: %s", part, type(error).__name__)
    return Unavailable(f"The {part} is not available. Try again shortly.")


def _serves(request: Request, method: str) -> bool:
    """The router's own `Allow` names only the first route of a path."""
    scope = {"type": "http", "method": method, "path": request.scope["path"], "headers": []}
    return any(route.matches(dict(scope))[0] is Match.FULL for route in request.app.routes)


def invalid_fields(errors: list[tuple[str, str]]) -> Problem:
    detail = "; ".join(f"{field}: {why}" for field, why in errors)
    return Problem(detail, errors=errors, status=422)


def _explain(fault: Mapping[str, Any]) -> tuple[str, str]:
    """The field and what is wrong with it. The value is never quoted: it may be a password."""
    place, *path = fault["loc"]
    if fault["type"] == "json_invalid":
        return "body", f"is not valid JSON: {fault['ctx']['error']} at character {path[0]}"
    if not path and isinstance(fault.get("input"), bytes):
        return "body", "send JSON, with the header 'Content-Type: application/json'"
    field = ".".join(map(str, path or [place]))[:_MAX_FIELD_CHARS]
    if fault["type"] == "extra_forbidden":
        return field, "is not a field that can be set here"
    return field, fault["msg"].removeprefix("Value error, ")


class LastResort:
    """Answers a fault of our own inside the other middleware, so that it has their headers."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started = False

        async def watch(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        try:
            await self.app(scope, receive, watch)
        except Exception:
            log.exception("a request failed")
            # A download that has begun is left unfinished, so that the client knows it is cut.
            if not started:
                problem = Problem("The server failed. Its log has the cause.", status=500)
                await problem.response()(scope, receive, send)
