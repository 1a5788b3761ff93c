"""`/audit`. There is no route that changes an entry."""

from datetime import datetime

from fastapi import APIRouter, Request
from pydantic import Field

from respinos_api.audit.trail import Action, audit
from respinos_api.dependencies import Admin, BackendDep, Paging, TimeRange
from respinos_api.schemas import Id, Page, Resource
from respinos_core.access import Role
from respinos_core.store import audit as audit_store
from respinos_core.store import users

router = APIRouter(tags=["privacy"])


class AuditEntry(Resource):
    at: datetime
    user_id: str
    user_name: str | None = None
    user_email: str | None = None
    role: Role
    action: Action
    method: str = Field(description="The HTTP method, `WebSocket` or `MQTT`.")
    path: str
    address: str | None = None
    patient_ids: list[str] = Field(description="`*` stands for every patient.")
    account_id: str | None = Field(None, description="The account that was changed.")


@router.get("/audit")
async def list_audit_entries(
    request: Request,
    backend: BackendDep,
    admin: Admin,
    paging: Paging,
    period: TimeRange,
    patient_id: Id | None = None,
    user_id: Id | None = None,
    action: Action | None = None,
) -> Page[AuditEntry]:
    """Who read or changed which patient's data, newest first."""
    entries, following = await audit_store.page(
        backend.db,
        paging.limit,
        paging.cursor,
        patient_id=patient_id,
        user_id=user_id,
        action=action,
        since=period.since,
        until=period.until,
    )
    await audit(request, admin, [patient_id])
    unnamed = {entry["user_id"] for entry in entries if "user_name" not in entry}
    names = {user["_id"]: user["name"] for user in await users.get_many(backend.db, unnamed)}
    items = [AuditEntry(**{"user_name": names.get(entry["user_id"]), **entry}) for entry in entries]
    return Page(items=items, next=following)
