"""A patient's spirometry tests and predicted values."""

import asyncio

from fastapi import APIRouter

from respinos_api.dependencies import BackendDep, Paging, TimeRange, VisiblePatient
from respinos_api.schemas import Page
from respinos_api.spirometry import service
from respinos_api.spirometry.reference import reference
from respinos_api.spirometry.schemas import Reference, SpirometryRecord
from respinos_core import clock
from respinos_core.store import records

router = APIRouter(prefix="/patients/{patient_id}", tags=["spirometry"])


@router.get("/spirometry")
async def list_spirometry(
    backend: BackendDep, patient: VisiblePatient, period: TimeRange, paging: Paging
) -> Page[SpirometryRecord]:
    """Graded tests, newest first. Fetch one as a record to get its curves."""
    found, following = await records.page(
        backend.db,
        [patient["_id"]],
        paging.limit,
        paging.cursor,
        kind="spirometry",
        since=period.since,
        until=period.until,
    )
    return Page(items=await service.present(backend.db, patient, found), next=following)


@router.get("/predicted")
async def get_predicted(patient: VisiblePatient) -> Reference:
    """Today's predicted values and limits of normal."""
    return await asyncio.to_thread(reference, patient, clock.now(), {})
