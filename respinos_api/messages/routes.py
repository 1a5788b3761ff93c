"""`/patients/{id}/messages` and `/messages/unread`."""

from fastapi import APIRouter, Request

from respinos_api.dependencies import BackendDep, CurrentUser, Paging, VisiblePatient, audit
from respinos_api.messages import service
from respinos_api.messages.schemas import ListedMessage, Message, NewMessage, ReadMark, UnreadCount
from respinos_api.schemas import Page
from respinos_core.access import visible_patient_ids
from respinos_core.store import messages

router = APIRouter(tags=["chat"])


@router.get("/patients/{patient_id}/messages")
async def list_messages(
    backend: BackendDep,
    patient: VisiblePatient,
    user: CurrentUser,
    paging: Paging,
    newest_first: bool = False,
) -> Page[ListedMessage]:
    """Oldest first. Listing marks nothing as read."""
    found, following = await messages.page(
        backend.db, patient["_id"], paging.limit, paging.cursor, newest_first
    )
    items = [ListedMessage(**each, unread=user["_id"] in each["unread_by"]) for each in found]
    return Page(items=items, next=following)


@router.post("/patients/{patient_id}/messages", status_code=201)
async def post_message(
    backend: BackendDep, patient: VisiblePatient, user: CurrentUser, body: NewMessage
) -> Message:
    """To the patient and the whole care team."""
    return await service.post(backend, patient, user, body.text)


@router.post("/patients/{patient_id}/messages/read", status_code=204)
async def mark_messages_read(
    backend: BackendDep, patient: VisiblePatient, user: CurrentUser, body: ReadMark | None = None
) -> None:
    await messages.mark_read(backend.db, patient["_id"], user["_id"], body.up_to if body else None)


@router.get("/messages/unread")
async def count_unread_messages(
    request: Request, backend: BackendDep, user: CurrentUser
) -> Page[UnreadCount]:
    """The chats in which you have unread messages, all on one page."""
    visible = await visible_patient_ids(backend.db, user)
    counts = await messages.unread_counts(backend.db, user["_id"], visible)
    await audit(request, user, counts)
    items = [UnreadCount(patient_id=key, unread=count) for key, count in counts.items()]
    return Page(items=items, next=None)
