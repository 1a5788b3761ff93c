"""Shows changed alerts to live clients, and tells the right people of those that speak."""

from collections.abc import Sequence

from respinos_core.alerting import notices
from respinos_core.backend import Backend
from respinos_core.live import announce
from respinos_core.store import alerts, patients, users
from respinos_core.store.base import Doc

_NAMES = {
    "spo2_low": "low SpO2",
    "hr_high": "fast heart rate",
    "hr_low": "slow heart rate",
    "rr_high": "fast breathing",
    "rr_low": "slow breathing",
    "temperature_high": "fever",
    "temperature_low": "low temperature",
}
_HEADINGS = {
    "opened": "Alert",
    "worse": "Getting worse",
    "sustained": "Still going on",
    "woke": "Snooze ended",
    "escalated": "Not acknowledged",
    "past": "Past episode",
}
_FOR_THE_PATIENT = ("opened", "worse", "sustained")


async def publish(backend: Backend, changed: Sequence[Doc]) -> None:
    """Call after the alerts are stored. A worker finds any that a crash leaves untold."""
    for alert in changed:
        announce(backend, alert["patient_id"], "alert", alerts.public(alert))
    speaking = [alert for alert in changed if alert.get("untold")]
    if not speaking:
        return
    db = backend.db
    concerned = await patients.get_many(db, {alert["patient_id"] for alert in speaking})
    user_ids = {user_id for p in concerned for user_id in (*p["clinician_ids"], p.get("user_id"))}
    known = [*await users.get_many(db, filter(None, user_ids)), *await users.admins(db)]
    people = {user["_id"]: user for user in known if not user.get("disabled")}
    by_id = {patient["_id"]: patient for patient in concerned}
    due = [_notice(a, by_id[a["patient_id"]], people) for a in speaking if a["patient_id"] in by_id]
    await notices.send(backend, due)
    await alerts.mark_told(db, speaking)


def _notice(alert: Doc, patient: Doc, people: dict[str, Doc]) -> notices.Notice:
    reason = alert["reason"]
    recipients = {key: people[key] for key in patient["clinician_ids"] if key in people}
    # Admins are the last resort, so that an alert always has someone to go to.
    if reason == "escalated" or not recipients:
        recipients |= {key: user for key, user in people.items() if user["role"] == "admin"}
    if reason in _FOR_THE_PATIENT and patient.get("user_id") in people:
        recipients[patient["user_id"]] = people[patient["user_id"]]
    name = _NAMES.get(alert["kind"], alert["kind"].replace("_", " "))
    return notices.Notice(
        key=f"{alert['_id']}:{alert['voice']}",
        recipients=list(recipients.values()),
        patient_id=patient["_id"],
        kind=f"alert_{reason}",
        title=f"{_HEADINGS[reason]}: {name}, {patient['name']}",
        text=alert["detail"]
        + (" This is over." if reason == "past" and alert["resolved_at"] else ""),
        alert_id=alert["_id"],
        urgent=reason != "past",
    )
