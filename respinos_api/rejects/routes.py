"""`/rejected-messages` and `/dropped-values`, for admins alone."""

from fastapi import APIRouter, Request

from respinos_api.dependencies import Admin, BackendDep, Paging, audit
from respinos_api.rejects.schemas import DroppedValues, RejectedMessage
from respinos_api.schemas import Page
from respinos_core.store import rejects

router = APIRouter(tags=["devices"])


@router.get("/rejected-messages")
async def list_rejected_messages(
    request: Request,
    backend: BackendDep,
    admin: Admin,
    paging: Paging,
    device_id: str | None = None,
) -> Page[RejectedMessage]:
    """Newest first. Each device's newest 100 are kept, for 30 days."""
    found, following = await rejects.page(
        backend.db, "rejected_messages", device_id, paging.limit, paging.cursor
    )
    await audit(request, admin, (each["patient_id"] for each in found))
    return Page(items=[RejectedMessage(**each) for each in found], next=following)


@router.get("/dropped-values")
async def list_dropped_values(
    backend: BackendDep, _: Admin, paging: Paging, device_id: str | None = None
) -> Page[DroppedValues]:
    """How often each device has sent an impossible value, by reason."""
    found, following = await rejects.page(
        backend.db, "dropped_values", device_id, paging.limit, paging.cursor
    )
    return Page(items=[DroppedValues(**each) for each in found], next=following)
