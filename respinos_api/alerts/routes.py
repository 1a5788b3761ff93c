"""`/alerts`."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request

from respinos_api.alerts import service
from respinos_api.alerts.schemas import Alert, Assignment, Remark, Snooze, State
from respinos_api.dependencies import (
    BackendDep,
    CurrentUser,
    Paging,
    TimeRange,
    audit,
    find_patient,
    narrow_patients,
    require_role,
)
from respinos_api.problems import NotFound
from respinos_api.schemas import Page
from respinos_core.store import alerts
from respinos_core.store.base import Doc

router = APIRouter(prefix="/alerts", tags=["alerts"])


async def _visible(request: Request, backend: BackendDep, user: CurrentUser, alert_id: str) -> Doc:
    alert = await alerts.get(backend.db, alert_id)
    if alert is None or await find_patient(request, user, alert["patient_id"]) is None:
        raise NotFound("there is no such alert", "alert_id")
    return alert


VisibleAlert = Annotated[Doc, Depends(_visible)]


async def _handled(alert: VisibleAlert, user: CurrentUser) -> Doc:
    """A patient may not quieten their own alert: it has to reach a clinician."""
    require_role(user, "admin", "clinician")
    return alert


HandledAlert = Annotated[Doc, Depends(_handled)]


@router.get("")
async def list_alerts(
    request: Request,
    backend: BackendDep,
    user: CurrentUser,
    paging: Paging,
    period: TimeRange,
    patient_id: str | None = None,
    state: Annotated[
        Literal[State, "active"] | None, Query(description="`active` is open or acknowledged.")
    ] = None,
    kind: Annotated[str | None, Query(max_length=64)] = None,
    withdrawn: Annotated[bool, Query(description="List the withdrawn ones instead.")] = False,
) -> Page[Alert]:
    """Newest first. `since` and `until` keep the episodes that overlap them."""
    found, following = await alerts.page(
        backend.db,
        await narrow_patients(request, user, patient_id),
        states=["open", "acknowledged"] if state == "active" else [state] if state else None,
        kind=kind,
        since=period.since,
        until=period.until,
        withdrawn=withdrawn,
        limit=paging.limit,
        cursor=paging.cursor,
    )
    await audit(request, user, (alert["patient_id"] for alert in found))
    return Page(items=[Alert(**alert) for alert in found], next=following)


@router.get("/{alert_id}")
async def get_alert(alert: VisibleAlert) -> Alert:
    return Alert(**alert)


@router.post("/{alert_id}/acknowledge")
async def acknowledge_alert(
    backend: BackendDep, alert: HandledAlert, user: CurrentUser, body: Remark | None = None
) -> Alert:
    """Stops the alarm and the escalation. The alert opens again if the patient gets worse."""
    return Alert(**await service.acknowledge(backend, alert, user, body.note if body else None))


@router.post("/{alert_id}/assign")
async def assign_alert(
    backend: BackendDep, alert: HandledAlert, user: CurrentUser, body: Assignment
) -> Alert:
    return Alert(**await service.assign(backend, alert, user, body))


@router.post("/{alert_id}/snooze")
async def snooze_alert(
    backend: BackendDep, alert: HandledAlert, user: CurrentUser, body: Snooze | None = None
) -> Alert:
    """Quiet for a while. It pages again when the time is up, or at once if things get worse."""
    return Alert(**await service.snooze(backend, alert, user, body or Snooze()))


@router.post("/{alert_id}/resolve")
async def resolve_alert(
    backend: BackendDep, alert: HandledAlert, user: CurrentUser, body: Remark | None = None
) -> Alert:
    """If the breach goes on, a new alert opens."""
    return Alert(**await service.resolve(backend, alert, user, body.note if body else None))
