"""`/patients/{id}/limits`."""

from fastapi import APIRouter

from respinos_api.dependencies import BackendDep, CurrentUser, VisiblePatient, require_role
from respinos_api.limits import service
from respinos_api.limits.schemas import Limits, LimitsChange

router = APIRouter(prefix="/patients/{patient_id}/limits", tags=["alerts"])


@router.get("")
async def get_limits(patient: VisiblePatient) -> Limits:
    return service.show(patient)


@router.patch("")
async def change_limits(
    backend: BackendDep, patient: VisiblePatient, user: CurrentUser, body: LimitsChange
) -> Limits:
    """Holds for the readings that arrive from now on; earlier episodes stay as they were."""
    require_role(user, "admin", "clinician")
    return await service.change(backend, patient, body)
