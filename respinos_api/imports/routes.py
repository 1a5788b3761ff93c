"""`/patients/{id}/imports`."""

from typing import Annotated

from fastapi import APIRouter, Form

from respinos_api.dependencies import BackendDep, VisiblePatient
from respinos_api.imports import service
from respinos_api.imports.schemas import ImportForm, ImportOutcome

router = APIRouter(prefix="/patients/{patient_id}/imports", tags=["readings"])


@router.post("", status_code=201)
async def import_file(
    backend: BackendDep,
    patient: VisiblePatient,
    form: Annotated[ImportForm, Form(media_type="multipart/form-data")],
) -> ImportOutcome:
    """Adds the readings that are not stored yet. An old night pages nobody."""
    return await service.import_file(backend, patient, form)
