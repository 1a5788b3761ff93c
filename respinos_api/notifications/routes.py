"""`/notifications`."""

from fastapi import APIRouter, Request

from respinos_api.dependencies import BackendDep, CurrentUser, Paging, audit, narrow_patients
from respinos_api.notifications.schemas import Inbox, Notification, ReadNotifications
from respinos_core import clock
from respinos_core.store import notifications

router = APIRouter(prefix="/notifications", tags=["notifications"])


@router.get("")
async def list_notifications(
    request: Request,
    backend: BackendDep,
    user: CurrentUser,
    paging: Paging,
    unread: bool = False,
    patient_id: str | None = None,
) -> Inbox:
    """Your own, newest first, about the patients whom you may still see."""
    inbox = backend.db, user["_id"], await narrow_patients(request, user, patient_id)
    found, following = await notifications.page(*inbox, unread, paging.limit, paging.cursor)
    await audit(request, user, (entry["patient_id"] for entry in found))
    items = [Notification(**entry) for entry in found]
    return Inbox(items=items, next=following, unread=await notifications.count_unread(*inbox))


@router.post("/read", status_code=204)
async def mark_notifications_read(
    backend: BackendDep, user: CurrentUser, body: ReadNotifications | None = None
) -> None:
    await notifications.mark_read(backend.db, user["_id"], body.ids if body else None, clock.now())
