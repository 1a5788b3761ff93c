"""`/patients/{id}/export` and `/patients/{id}/erase`."""

from fastapi import APIRouter
from fastapi.responses import StreamingResponse
from pydantic import Field

from respinos_api.dependencies import Admin, BackendDep
from respinos_api.patients.routes import KeptPatient
from respinos_api.privacy import erasure, export
from respinos_api.problems import Invalid
from respinos_api.schemas import Id, StrictModel

router = APIRouter(prefix="/patients/{patient_id}", tags=["privacy"])


class Erasure(StrictModel):
    confirm: Id = Field(description="The patient's id once more, as this cannot be undone.")


@router.get("/export")
async def export_patient(backend: BackendDep, patient: KeptPatient) -> StreamingResponse:
    """Everything held on the patient, as one JSON download."""
    saved_as = f'attachment; filename="respinos-patient-{patient["_id"]}.json"'
    return StreamingResponse(
        export.write(backend.db, patient),
        media_type="application/json",
        headers={"Content-Disposition": saved_as},
    )


@router.post("/erase", status_code=204)
async def erase_patient(backend: BackendDep, patient: KeptPatient, _: Admin, body: Erasure) -> None:
    """Destroy the patient, their login and all of their data. The audit trail keeps the id."""
    if body.confirm != patient["_id"]:
        raise Invalid("confirm", "must be the id of this patient")
    await erasure.erase(backend, patient["_id"])
