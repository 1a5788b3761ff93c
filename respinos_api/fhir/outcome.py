"""FHIR's media type, and its OperationOutcome in place of problem details under `/fhir`."""

import json
from typing import Any

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from respinos_api import problems
from respinos_api.plain_json import PlainJson

PREFIX = "/fhir"
MEDIA_TYPE = "application/fhir+json"
_ISSUE_TYPES = {
    401: "login",
    403: "forbidden",
    404: "not-found",
    405: "not-supported",
    406: "not-supported",
    413: "too-long",
    414: "too-long",
    429: "throttled",
    500: "exception",
    503: "transient",
}


class FhirJson(PlainJson):
    media_type = MEDIA_TYPE


class OperationOutcomes:
    """Wraps everything that refuses a request, so that a FHIR client gets no other form."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not f"{scope['path']}/".startswith(f"{PREFIX}/"):
            await self.app(scope, receive, send)
            return
        refusal: Headers | None = None

        async def translate(message: Message) -> None:
            nonlocal refusal
            if message["type"] == "http.response.start":
                headers = Headers(raw=message["headers"])
                refusal = headers if headers.get("content-type") == problems.MEDIA_TYPE else None
            if refusal is None:
                await send(message)
            elif message["type"] == "http.response.body":
                await _outcome(json.loads(message["body"]), refusal)(scope, receive, send)

        await self.app(scope, receive, translate)


def _outcome(problem: dict[str, Any], headers: Headers) -> Response:
    # FHIR keeps 422 for a resource that breaks a rule; a bad search is 400.
    status = 400 if problem["status"] == 422 else problem["status"]
    issue = {
        "severity": "error",
        "code": _ISSUE_TYPES.get(status, "invalid"),
        "diagnostics": problem["detail"],
    }
    if status == 400 and "errors" in problem:
        issue["expression"] = [f"http.{error['field']}" for error in problem["errors"]]
    kept = {name: value for name, value in headers.items() if not name.startswith("content-")}
    body = json.dumps({"resourceType": "OperationOutcome", "issue": [issue]})
    return Response(body, status, kept, MEDIA_TYPE)
