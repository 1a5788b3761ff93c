"""Stores a chat message and tells the others of it."""

from respinos_api.messages.schemas import Message
from respinos_api.patients.service import viewers
from respinos_core.alerting.notices import notify
from respinos_core.backend import Backend
from respinos_core.live import announce
from respinos_core.store import messages
from respinos_core.store.base import Doc


async def post(backend: Backend, patient: Doc, author: Doc, text: str) -> Message:
    patient_id, others = patient["_id"], viewers(patient) - {author["_id"]}
    message = Message(**await messages.add(backend.db, patient_id, author, text, others))
    announce(backend, patient_id, "message", message.model_dump())
    title = f"New message from {author['name']}"
    for user_id in others:
        # Keyed by the first unread message, a run of them makes one notice until they are read.
        if first_id := await messages.oldest_unread_id(backend.db, patient_id, user_id):
            whose = "your chat" if user_id == patient["user_id"] else f"{patient['name']}'s chat"
            key, hint = f"message/{first_id}", f"Open {whose} to read it."
            await notify(backend, [user_id], patient_id, "message", key, title, hint)
    return message
