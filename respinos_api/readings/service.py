"""Takes readings sent over REST, in the forms that devices send them and that the API gives."""

from typing import Any

import orjson
from starlette.requests import Request

from respinos_api.problems import Invalid
from respinos_api.readings.schemas import DroppedValue, Intake, RejectedReading
from respinos_core.backend import Backend
from respinos_core.intake.readings import accept_bodies
from respinos_core.protocol import body as wire
from respinos_core.store.base import Doc

MAX_READINGS = 20_000
_MOST_LISTED = 100


async def read_body(request: Request) -> Doc:
    """Read as a device's message is, so that a body means the same by either road."""
    raw = await request.body()
    if len(raw) <= wire.MAX_BYTES:
        return wire.parse_object(raw)
    # No device's message is this long, and none of their faults is forgiven.
    try:
        body = None if wire.nests_deeper(raw, wire.MAX_DEPTH) else orjson.loads(raw)
    except orjson.JSONDecodeError:
        body = None
    if not isinstance(body, dict):
        raise Invalid("body", f"must be a JSON object of at most {wire.MAX_DEPTH} levels")
    return body


def vitals_bodies(said: Any) -> list[Doc]:
    """Each item as the paper's body; a flat one, such as `{ts, spo2}`, is its own payload."""
    if not isinstance(said, list) or len(said) > MAX_READINGS:
        raise Invalid("readings", f"must be a list of at most {MAX_READINGS:,} readings")
    items = (item if isinstance(item, dict) else {} for item in said)
    return [item if wire.member(item, "payload") else {**item, "payload": item} for item in items]


async def accept(backend: Backend, patient: Doc, bodies: list[Doc], field: str) -> Intake:
    """One bad reading does not cost the others; none that is good is an error."""
    accepted = await accept_bodies(backend, patient, bodies)
    if bodies and not accepted.stored and not accepted.repeats:
        causes = [reason for _, reason in accepted.rejected[:1]]
        causes += [f"{name} is {reason}" for _, name, reason in accepted.dropped[:4]]
        raise Invalid(field, f"holds no usable value: {'; '.join(causes) or 'all are null'}")
    return Intake(
        stored=accepted.stored,
        repeats=accepted.repeats,
        dropped=[
            DroppedValue(index=index, name=name, reason=reason)
            for index, name, reason in accepted.dropped[:_MOST_LISTED]
        ],
        rejected=[
            RejectedReading(index=index, reason=reason)
            for index, reason in accepted.rejected[:_MOST_LISTED]
        ],
    )


def documented_body(description: str, *examples: Doc) -> Doc:
    """The OpenAPI entry of a body that `read_body` reads, which FastAPI cannot see."""
    content = {"application/json": {"schema": {"type": "object", "examples": list(examples)}}}
    return {"requestBody": {"required": True, "description": description, "content": content}}
