"""Puts notices in users' inboxes, and in the outbox for the outside destinations an admin set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.live import announce
from respinos_core.store import deliveries, notifications, users
from respinos_core.store.base import Doc, derived_id, new_id


@dataclass(frozen=True, slots=True)
class Notice:
    key: str
    """Names the occasion: a second notice with the same key tells nobody again."""
    recipients: Sequence[Doc]
    patient_id: str
    kind: str
    title: str
    text: str
    alert_id: str | None = None
    urgent: bool = False


async def notify(
    backend: Backend,
    user_ids: Iterable[str],
    patient_id: str,
    kind: str,
    key: str,
    title: str,
    text: str,
) -> None:
    recipients = [u for u in await users.get_many(backend.db, user_ids) if not u.get("disabled")]
    await send(backend, [Notice(key, recipients, patient_id, kind, title, text)])


async def send(backend: Backend, notices: Sequence[Notice]) -> None:
    """Safe to repeat after a crash at any point."""
    now = clock.now()
    entries: list[Doc] = [
        {
            "_id": derived_id(notice.key, user["_id"]),
            "user_id": user["_id"],
            "patient_id": notice.patient_id,
            "alert_id": notice.alert_id,
            "kind": notice.kind,
            "urgent": notice.urgent,
            "title": notice.title,
            "text": notice.text,
            "created_at": now,
            "read_at": None,
        }
        for notice in notices
        for user in notice.recipients
    ]
    repeats = await notifications.insert(backend.db, entries)
    for place, entry in enumerate(entries):
        if place not in repeats:
            announce(backend, entry["patient_id"], "notification", {"user_id": entry["user_id"]})
    outgoing = [
        _outgoing(backend, notice, destination, email)
        for destination in await deliveries.enabled_destinations(backend.db)
        for notice in notices
        for email in _addressees(destination, notice)
    ]
    await deliveries.enqueue(backend.db, outgoing)


async def send_account_message(backend: Backend, email: str, title: str, text: str) -> bool:
    """Queue a mail to one address. False if no admin has set a mail server."""
    destinations = await deliveries.enabled_destinations(backend.db)
    server = next((found for found in destinations if found["audience"] == "each_user"), None)
    if server is not None:
        await deliveries.enqueue(backend.db, [delivery(new_id(), server, email, title, text)])
    return server is not None


def delivery(key: str, destination: Doc, email: str | None, title: str, text: str) -> Doc:
    now = clock.now()
    return {
        "_id": derived_id(key, destination["_id"], email),
        "destination_id": destination["_id"],
        "email": email,
        "title": title,
        "text": text,
        "urgent": False,
        "state": "pending",
        "attempts": 0,
        "created_at": now,
        "due_at": now,
    }


def _addressees(destination: Doc, notice: Notice) -> list[str | None]:
    """One entry a message: a mail address, or None where the destination's URL says it all."""
    if destination["audience"] == "each_user":
        return [user["email"] for user in notice.recipients]
    if destination["audience"] == "user":
        return [None for user in notice.recipients if user["_id"] == destination["user_id"]]
    return [None] if notice.alert_id else []


def _outgoing(backend: Backend, notice: Notice, destination: Doc, email: str | None) -> Doc:
    if destination["include_health_data"]:
        title, text = notice.title, notice.text
    elif notice.urgent:
        title, text = "Respinos: an alert needs attention", "Sign in now to see it."
    else:
        title, text = "Respinos: you have a new notification", "Sign in to read it."
    if backend.settings.public_url:
        text = f"{text}\n{backend.settings.public_url}"
    queued = delivery(notice.key, destination, email, title, text)
    return {**queued, "patient_id": notice.patient_id, "urgent": notice.urgent}
