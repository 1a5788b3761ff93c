"""What the OpenAPI document says of the API as a whole: its conventions and its errors."""

from typing import Any

from fastapi import FastAPI

from respinos_api.middleware import limits
from respinos_api.problems import MEDIA_TYPE, ProblemDetails
from respinos_core.protocol.body import MAX_DEPTH

DESCRIPTION = f"""
Lets a care team watch patients who are at home. Not a certified medical device.

Choose **Authorize** and give your email as the username. Lists answer `items` and `next`, and
take `limit` and `cursor`. Times are ISO 8601 in UTC. What you may not see is 404. A body may be
{limits.MAX_BODY_BYTES >> 20} MiB and {MAX_DEPTH} levels deep, an upload
{limits.MAX_UPLOAD_BYTES >> 20} MiB. Live events come over the WebSocket at `/api/v1/live`.
"""

_PROBLEM = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused; `errors` names the fields at fault.", "content": _PROBLEM},
    503: {"description": "A part is away; try again after `Retry-After`.", "content": _PROBLEM},
}


def describe_problems(app: FastAPI) -> None:
    """FastAPI files a response model under `application/json` alone, so this one is added here."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        problem = ProblemDetails.model_json_schema(ref_template="#/components/schemas/{model}")
        document["components"]["schemas"] |= problem.pop("$defs") | {"ProblemDetails": problem}
        return document

    app.openapi = openapi  # type: ignore[method-assign]
