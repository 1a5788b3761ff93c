"""A patient's spirometry tests and predicted values."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Form

from respinos_api.dependencies import BackendDep, Paging, TimeRange, VisiblePatient
from respinos_api.schemas import Page
from respinos_api.spirometry import service, telephone
from respinos_api.spirometry.reference import reference
from respinos_api.spirometry.schemas import CallForm, CallRecord, Reference, SpirometryRecord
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


@router.post("/phone-spirometry", status_code=201)
async def add_phone_spirometry(
    backend: BackendDep,
    patient: VisiblePatient,
    form: Annotated[CallForm, Form(media_type="multipart/form-data")],
) -> CallRecord:
    """Decode the recording of a telespirometer's call into a spirometry record."""
    return await telephone.accept_call(backend, patient, form)
