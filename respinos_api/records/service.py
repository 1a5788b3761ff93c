"""Makes records of finished sessions, shows them, and withdraws them."""

import time
from datetime import datetime
from typing import Any, TypeVar

import orjson
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError

from respinos_api.problems import Conflict, Invalid
from respinos_api.readings import service as reading_service
from respinos_api.records.schemas import NewMonitoring, Record, RecordChange, SessionRecord
from respinos_api.spirometry import service as spirometry
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.intake.readings import message_key
from respinos_core.intake.spirometry import accept_blow, review_decline
from respinos_core.live import announce
from respinos_core.protocol.body import member
from respinos_core.protocol.envelope import CLOCK_TOLERANCE_S, read_envelope
from respinos_core.store import records
from respinos_core.store.base import Database, Doc, derived_id

Model = TypeVar("Model", bound=BaseModel)


async def present_list(db: Database, patients: list[Doc], found: list[Doc]) -> list[Record]:
    """Without curves or summaries, which would cost a query each."""
    shown: dict[str, Record] = {}
    for patient in patients:
        tests = [
            r for r in found if r["kind"] == "spirometry" and r["patient_id"] == patient["_id"]
        ]
        if tests:
            shown |= {test.id: test for test in await spirometry.present(db, patient, tests)}
    return [
        shown[record["_id"]] if record["kind"] == "spirometry" else SessionRecord.of(record, None)
        for record in found
    ]


async def present(db: Database, patient: Doc, record: Doc) -> Record:
    if record["kind"] == "spirometry":
        return (await spirometry.present(db, patient, [record], graphs=True))[0]
    return SessionRecord.of(record, await records.summarise(db, record))


async def create(backend: Backend, patient: Doc, body: Doc) -> Record:
    """The body's own shape says which kind it is, as the paper's bodies name none."""
    if body.get("kind") not in (None, "monitoring", "spirometry"):
        raise Invalid("kind", "must be 'monitoring' or 'spirometry'; a file goes to /imports")
    is_blow = member(body, "value") is not None or member(body, "graph") is not None
    if body.get("kind") == "spirometry" or (is_blow and body.get("kind") is None):
        return await _create_spirometry(backend, patient, body)
    return await _create_monitoring(backend, patient, body)


async def change(backend: Backend, record: Doc, fields: Doc) -> Doc:
    changed = await records.update(backend.db, record["_id"], fields) if fields else record
    _tell(backend, record)
    return changed or record


async def withdraw(backend: Backend, record: Doc, user: Doc) -> None:
    if record["kind"] == "import":
        await records.delete_imported(backend.db, record)
    await records.withdraw(backend.db, record, user["_id"])
    if record["kind"] == "spirometry":
        await review_decline(backend, record["patient_id"])
    announce(backend, record["patient_id"], "changed", {"what": "history"})


async def _create_spirometry(backend: Backend, patient: Doc, body: Doc) -> Record:
    note = _validated(RecordChange, {"note": body.get("note")}).note
    arrived_ns = time.time_ns()
    envelope = read_envelope(body, arrived_ns / 1e9)
    content = orjson.dumps(body, option=orjson.OPT_SORT_KEYS)
    message_id = message_key(patient["_id"], envelope, content, arrived_ns).hex()
    record_id = await accept_blow(backend, patient, None, message_id, envelope, body)
    if note is not None:
        await records.update(backend.db, record_id, {"note": note})
    record = await records.get(backend.db, record_id)
    if record is None:
        raise Conflict("This test was sent before, and its record has been deleted.")
    return await present(backend.db, patient, record)


async def _create_monitoring(backend: Backend, patient: Doc, body: Doc) -> Record:
    if member(body, "payload") is not None:
        body = {"readings": [body], "note": body.get("note")}
    bodies = reading_service.vitals_bodies(body.pop("readings", []))
    session = _validated(NewMonitoring, body)
    started_at, ended_at = _span(session, bodies)
    intake = await reading_service.accept(backend, patient, bodies, "readings")
    if ended_at is None:
        # What has no time of its own was stamped just now, and belongs inside the record.
        ended_at = clock.to_datetime(time.time() + 0.001)
    record = {
        "_id": derived_id(
            "monitoring", patient["_id"], started_at.timestamp(), ended_at.timestamp()
        ),
        "patient_id": patient["_id"],
        "device_id": None,
        "kind": "monitoring",
        "started_at": started_at,
        "ended_at": ended_at,
        "note": session.note,
        "created_at": clock.now(),
    }
    if await records.insert_once(backend.db, record):
        _tell(backend, record)
    stored = await records.get(backend.db, record["_id"]) or record
    return SessionRecord.of(
        stored | {"intake": intake}, await records.summarise(backend.db, stored)
    )


def _span(session: NewMonitoring, bodies: list[Doc]) -> tuple[datetime, datetime | None]:
    """Wide enough for every reading. No end when some are yet to be stamped on arrival."""
    now_s = clock.now().timestamp()
    for field in ("started_at", "ended_at"):
        if (said := getattr(session, field)) and said.timestamp() > now_s + CLOCK_TOLERANCE_S:
            raise Invalid(field, "must not be in the future")
    if session.started_at and session.ended_at and session.ended_at < session.started_at:
        raise Invalid("ended_at", "must not be before 'started_at'")
    if not bodies and not (session.started_at and session.ended_at):
        raise Invalid(
            "readings", "give these, or 'started_at' and 'ended_at', or a spirometry 'value'"
        )
    envelopes = [read_envelope(body, now_s) for body in bodies]
    untimed = [index for index, envelope in enumerate(envelopes) if not envelope.device_timed]
    if untimed and session.ended_at and session.ended_at.timestamp() < now_s - CLOCK_TOLERANCE_S:
        raise Invalid(
            f"readings.{untimed[0]}.ts", "must say when in this past session it was taken"
        )
    times = [envelope.ts for envelope in envelopes]
    times += [said.timestamp() for said in (session.started_at, session.ended_at) if said]
    return clock.to_datetime(min(times)), None if untimed else clock.to_datetime(max(times))


def _validated(model: type[Model], fields: dict[str, Any]) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        faults = [{**fault, "loc": ("body", *fault["loc"])} for fault in error.errors()]
        raise RequestValidationError(faults) from None


def _tell(backend: Backend, record: Doc) -> None:
    announce(backend, record["patient_id"], "record", {"id": record["_id"], "kind": record["kind"]})
