"""All that is held on one patient as one JSON document, written as it is read."""

import base64
from collections.abc import AsyncIterator

import orjson

from respinos_core import clock
from respinos_core.store import audit, devices, patient_data, readings, users, waveforms
from respinos_core.store.base import Database, Doc

# Copies and working state, which say nothing that the other collections do not.
_DERIVED = ("bookmarks", "deliveries", "rollups", "watches")
_ACCOUNT_FIELDS = ("_id", "email", "name", "role", "disabled", "created_at")
_DEVICE_FIELDS = ("_id", "name", "kind")
_CHUNK_BYTES = 64 * 1024


async def write(db: Database, patient: Doc) -> AsyncIterator[bytes]:
    patient_id = patient["_id"]
    account = await users.get(db, patient["user_id"]) if patient["user_id"] else None
    head = {
        "exported_at": clock.now(),
        "patient": _plain(patient),
        "account": account and _plain({field: account[field] for field in _ACCOUNT_FIELDS}),
        "devices": [_loan(each, patient_id) for each in await devices.ever_with(db, patient_id)],
    }
    chunk = bytearray(_encode(head).removesuffix(b"}"))
    for name in [*sorted(patient_data.holders().keys() - set(_DERIVED)), "audit"]:
        chunk += b",\n" + _encode(name) + b":["
        separator = b"\n"
        async for doc in _documents(db, name, patient_id):
            chunk += separator + _encode(
                _plain(waveforms.public(doc) if name == "waveforms" else doc)
            )
            separator = b",\n"
            if len(chunk) >= _CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
        chunk += b"]"
    yield bytes(chunk + b"}\n")


def _documents(db: Database, name: str, patient_id: str) -> AsyncIterator[Doc]:
    if name == "readings":
        return readings.stream(db, patient_id, None, None)
    if name == "audit":
        return audit.of_patient(db, patient_id)
    return patient_data.documents(db, name, patient_id)


def _loan(device: Doc, patient_id: str) -> Doc:
    """A device and when this patient had it, with nothing of who else did."""
    assignments: list[Doc] = device["assignments"]
    periods = [
        {"since": held["since"], "until": following.get("since", device["deleted_at"])}
        for held, following in zip(assignments, [*assignments[1:], {}], strict=True)
        if held["patient_id"] == patient_id
    ]
    return _plain({field: device[field] for field in _DEVICE_FIELDS}) | {"periods": periods}


def _plain(doc: Doc) -> Doc:
    return {"id" if key == "_id" else key: value for key, value in doc.items()}


def _encode(value: object) -> bytes:
    return orjson.dumps(value, default=_base64, option=orjson.OPT_UTC_Z)


def _base64(raw: bytes) -> Doc:
    return {"base64": base64.b64encode(raw).decode()}
