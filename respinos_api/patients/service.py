"""Registering, changing and archiving patients, and telling whoever gains or loses them."""

from starlette.requests import Request

from respinos_api.auth.grants import access_changed
from respinos_api.dependencies import audit
from respinos_api.patients.schemas import Patient
from respinos_api.problems import Conflict, Forbidden, Invalid, NotFound
from respinos_core import clock
from respinos_core.access import patient_scope
from respinos_core.alerting.conditions import clear_alerts
from respinos_core.backend import Backend
from respinos_core.live import announce
from respinos_core.store import alerts, devices, patients, readings, users
from respinos_core.store.base import Database, Doc, Duplicate

_LOGIN_TAKEN = "is another patient's login"


async def present(db: Database, found: list[Doc]) -> list[Patient]:
    latest = await readings.latest(db, [patient["_id"] for patient in found])
    return [Patient(**patient, latest=latest.get(patient["_id"])) for patient in found]


def viewers(patient: Doc) -> set[str]:
    """The care team and the patient's own login."""
    return {*patient["clinician_ids"], patient["user_id"]} - {None}


async def create(backend: Backend, caller: Doc, fields: Doc) -> Doc:
    if caller["role"] != "admin":
        if fields["user_id"] is not None:
            raise Forbidden("only an admin may link a login", field="user_id")
        fields["clinician_ids"] = fields["clinician_ids"] or [caller["_id"]]
        if caller["_id"] not in fields["clinician_ids"]:
            raise Forbidden("must name you, when you register a patient", field="clinician_ids")
    await _check_people(backend.db, fields)
    try:
        patient = await patients.create(backend.db, fields)
    except Duplicate:
        raise Conflict(_LOGIN_TAKEN, field="user_id") from None
    await _tell(backend, patient["_id"], set(), viewers(patient))
    return patient


async def change(backend: Backend, caller: Doc, patient: Doc, fields: Doc) -> Doc:
    fields = {name: value for name, value in fields.items() if patient.get(name) != value}
    if not fields:
        return patient
    for field in ("clinician_ids", "user_id"):
        if field in fields and caller["role"] != "admin":
            raise Forbidden("only an admin may change this", field=field)
    await _check_people(backend.db, fields)
    changed = await _update(backend.db, patient["_id"], fields)
    await _tell(backend, patient["_id"], viewers(patient), viewers(changed))
    return changed


async def archive(backend: Backend, patient: Doc) -> None:
    """Hide the patient and stop watching them. The patient goes last, so a retry can finish."""
    db, patient_id, now = backend.db, patient["_id"], clock.now()
    for device in await devices.of_patients(db, [patient_id]):
        await devices.update(db, device["_id"], {"patient_id": None})
    for kind in {alert["kind"] for alert in await alerts.unresolved(db, [patient_id])}:
        await clear_alerts(backend, patient_id, kind, now)
    await _update(db, patient_id, {"deleted_at": now})
    await _tell(backend, patient_id, viewers(patient), set())


async def restore(backend: Backend, patient: Doc) -> Doc:
    restored = await _update(backend.db, patient["_id"], {"deleted_at": None})
    await _tell(backend, patient["_id"], set(), viewers(restored))
    return restored


async def find_archived(request: Request, db: Database, user: Doc, patient_id: str) -> Doc | None:
    patient = await patients.get_within(db, patient_scope(user), patient_id, archived=True)
    if patient is not None:
        await audit(request, user, [patient_id])
    return patient


async def _update(db: Database, patient_id: str, fields: Doc) -> Doc:
    try:
        changed = await patients.update(db, patient_id, fields)
    except Duplicate:
        raise Conflict(_LOGIN_TAKEN, field="user_id") from None
    if changed is None:
        raise NotFound("there is no such patient", "patient_id")
    return changed


async def _check_people(db: Database, fields: Doc) -> None:
    team = fields.get("clinician_ids", [])
    staff = {user["_id"] for user in await users.get_many(db, team) if user["role"] != "patient"}
    for position, user_id in enumerate(team):
        if user_id not in staff:
            raise Invalid(f"clinician_ids.{position}", "is not the id of a clinician")
    if fields.get("user_id") is not None:
        user = await users.get(db, fields["user_id"])
        if user is None or user["role"] != "patient":
            raise Invalid("user_id", "is not the id of a user with the role 'patient'")


async def _tell(backend: Backend, patient_id: str, before: set[str], after: set[str]) -> None:
    await access_changed(backend, before - after)
    await access_changed(backend, after - before, gained_patient_id=patient_id)
    announce(backend, patient_id, "changed", {"what": "patient"})
