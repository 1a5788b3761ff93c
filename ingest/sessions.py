"""Turns a finished run of monitoring into a record."""

from typing import NamedTuple

from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.live import announce
from respinos_core.store import records
from respinos_core.store.base import derived_id

# A record's span leaves out its end, so the end lies just past the last reading.
_INSTANT_S = 0.001


class Session(NamedTuple):
    patient_id: str
    device_id: str
    name: str
    first_at: float
    last_at: float


async def record_session(backend: Backend, session: Session) -> None:
    record_id = derived_id(session.patient_id, session.device_id, "monitoring", session.name)
    record = {
        "_id": record_id,
        "patient_id": session.patient_id,
        "device_id": session.device_id,
        "kind": "monitoring",
        "started_at": clock.to_datetime(session.first_at),
        "ended_at": clock.to_datetime(session.last_at + _INSTANT_S),
        "note": None,
        "created_at": clock.now(),
    }
    if await records.insert_once(backend.db, record):
        announce(backend, session.patient_id, "record", {"id": record_id, "kind": "monitoring"})
