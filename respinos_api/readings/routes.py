"""`/patients/{id}/readings`."""

from fastapi import APIRouter, Request

from respinos_api.dependencies import BackendDep, Paging, TimeRange, VisiblePatient
from respinos_api.readings import service
from respinos_api.readings.schemas import Intake, Reading
from respinos_api.schemas import Page
from respinos_core.store import readings

router = APIRouter(prefix="/patients/{patient_id}/readings", tags=["readings"])

_BODY = service.documented_body(
    "One body as on `T/vitals`, or `readings`: a list of those, or of readings as GET gives them.",
    {"payload": {"SP02": 97, "RR": 16, "T": 36.6, "HR": 72}},
    {"readings": [{"ts": "2025-03-01T08:00:00Z", "spo2": 97, "hr": 72}]},
)


@router.get("")
async def list_readings(
    backend: BackendDep,
    patient: VisiblePatient,
    period: TimeRange,
    paging: Paging,
    newest_first: bool = False,
) -> Page[Reading]:
    """Oldest first, by each reading's own time."""
    found, following = await readings.page(
        backend.db,
        patient["_id"],
        period.since,
        period.until,
        paging.limit,
        paging.cursor,
        newest_first,
    )
    return Page[Reading].model_validate({"items": found, "next": following})


@router.post("", status_code=201, openapi_extra=_BODY)
async def post_readings(request: Request, backend: BackendDep, patient: VisiblePatient) -> Intake:
    """Stored, judged for alerts and sent live, as a device's readings are."""
    body = await service.read_body(request)
    field, said = ("readings", body["readings"]) if "readings" in body else ("payload", [body])
    return await service.accept(backend, patient, service.vitals_bodies(said), field)
