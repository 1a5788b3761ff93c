"""What people do about an alert."""

from datetime import timedelta

from respinos_api.alerts.schemas import Assignment, Snooze
from respinos_api.problems import Conflict, Invalid
from respinos_core import clock
from respinos_core.access import patient_scope
from respinos_core.alerting import lifecycle, notices, telling
from respinos_core.backend import Backend
from respinos_core.store import alerts, patients, readings, users, watches
from respinos_core.store.base import Doc, new_id

_UNRESOLVED: Doc = {"resolved_at": None}


async def acknowledge(backend: Backend, alert: Doc, user: Doc, note: str | None) -> Doc:
    """Also for one that resolved while it was being looked at. A second click changes nothing."""
    seen = {"acknowledged_by": user["_id"], "acknowledged_at": clock.now()}
    quiet = {**seen, "state": "acknowledged", "snoozed_until": None, "due_at": None}
    attempts: list[tuple[Doc, Doc]] = [
        ({"state": "open"}, quiet),
        ({"acknowledged_at": None}, seen),
    ]
    for expected, fields in [*attempts, *([({}, {})] if note else [])]:
        if changed := await _act(backend, alert, expected, fields, "acknowledged", user, note):
            return changed
    return await alerts.get(backend.db, alert["_id"]) or alert


async def assign(backend: Backend, alert: Doc, user: Doc, body: Assignment) -> Doc:
    db, assignee = backend.db, None
    if body.user_id is not None:
        assignee = await users.get(db, body.user_id)
        staff = assignee is not None and assignee["role"] != "patient"
        scope = patient_scope(assignee) if assignee and staff else None
        if scope is None or not await patients.get_within(db, scope, alert["patient_id"]):
            raise Invalid("user_id", "must be an admin, or a clinician on the patient's care team")
    fields = {"assignee_id": body.user_id}
    changed = await _act_unresolved(backend, alert, fields, "assigned", user, body.note)
    if assignee is not None and assignee["_id"] not in (user["_id"], alert["assignee_id"]):
        title = f"{user['name']} has assigned you an alert"
        about = alert["patient_id"], "alert_assigned", title, alert["detail"], alert["_id"]
        await notices.send(backend, [notices.Notice(new_id(), [assignee], *about)])
    return changed


async def snooze(backend: Backend, alert: Doc, user: Doc, body: Snooze) -> Doc:
    until = clock.now() + timedelta(minutes=body.minutes)
    fields = {"snoozed_until": until, "due_at": until}
    return await _act_unresolved(backend, alert, fields, "snoozed", user, body.note)


async def resolve(backend: Backend, alert: Doc, user: Doc, note: str | None) -> Doc:
    """The readings so far stay with this alert; a further breach opens a new one, and pages."""
    db, patient_id, now = backend.db, alert["patient_id"], clock.now()
    fields = {**lifecycle.resolved(now), "resolved_by": user["_id"], "covered": []}
    if "anchor" in alert:
        newest = (await readings.latest(db, [patient_id])).get(patient_id)
        cut_at = max(alert["last_breach_at"], newest["ts"]) if newest else alert["last_breach_at"]
        fields |= {"cut_at": cut_at, "resolved_at": max(now, cut_at)}
    changed = await _act_unresolved(backend, alert, fields, "resolved", user, note)
    if "cut_at" in fields:
        await watches.mark(db, {patient_id: watches.Mark(cut_at.timestamp(), now.timestamp())})
    return changed


async def _act_unresolved(
    backend: Backend, alert: Doc, fields: Doc, action: str, user: Doc, note: str | None
) -> Doc:
    changed = await _act(backend, alert, _UNRESOLVED, fields, action, user, note)
    if changed is None:
        raise Conflict("The alert is already resolved.")
    return changed


async def _act(
    backend: Backend,
    alert: Doc,
    expected: Doc,
    fields: Doc,
    action: str,
    user: Doc,
    note: str | None,
) -> Doc | None:
    line = lifecycle.entry(clock.now(), action, user["_id"], note)
    fields = {**fields, "note": note} if note else fields
    changed = await alerts.change_if(backend.db, alert["_id"], expected, fields, line)
    if changed is not None:
        await telling.publish(backend, [changed])
    return changed
