"""`/patients`."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request

from respinos_api.dependencies import (
    Admin,
    BackendDep,
    CurrentUser,
    Paging,
    Search,
    Staff,
    VisiblePatient,
    audit,
    load_patient,
)
from respinos_api.patients import service
from respinos_api.patients.schemas import NewPatient, Patient, PatientChange, TeamMember
from respinos_api.schemas import Id, Page
from respinos_core.access import patient_scope
from respinos_core.store import patients, users
from respinos_core.store.base import Doc

router = APIRouter(prefix="/patients", tags=["patients"])


async def _kept_patient(
    request: Request, backend: BackendDep, user: CurrentUser, patient_id: str
) -> Doc:
    archived = await service.find_archived(request, backend.db, user, patient_id)
    return archived or await load_patient(request, user, patient_id)


KeptPatient = Annotated[Doc, Depends(_kept_patient)]
"""As `VisiblePatient`, and for an admin an archived one too."""


@router.get("")
async def list_patients(
    request: Request,
    backend: BackendDep,
    user: CurrentUser,
    paging: Paging,
    q: Search = None,
    clinician_id: Id | None = None,
    user_id: Id | None = None,
    archived: Annotated[bool, Query(description="The archived ones instead. Admins only.")] = False,
) -> Page[Patient]:
    """The patients you may see, by name."""
    found, following = await patients.page(
        backend.db,
        patient_scope(user),
        paging.limit,
        paging.cursor,
        search=q,
        clinician_id=clinician_id,
        user_id=user_id,
        archived=archived,
    )
    await audit(request, user, (patient["_id"] for patient in found))
    return Page(items=await service.present(backend.db, found), next=following)


@router.post("", status_code=201)
async def create_patient(
    request: Request, backend: BackendDep, user: Staff, body: NewPatient
) -> Patient:
    patient = await service.create(backend, user, body.model_dump())
    await audit(request, user, [patient["_id"]])
    return Patient(**patient)


@router.get("/{patient_id}")
async def get_patient(backend: BackendDep, patient: VisiblePatient) -> Patient:
    return (await service.present(backend.db, [patient]))[0]


@router.patch("/{patient_id}")
async def change_patient(
    backend: BackendDep, patient: VisiblePatient, user: Staff, body: PatientChange
) -> Patient:
    changed = await service.change(backend, user, patient, body.model_dump(exclude_unset=True))
    return (await service.present(backend.db, [changed]))[0]


@router.delete("/{patient_id}", status_code=204)
async def archive_patient(backend: BackendDep, patient: VisiblePatient, _: Admin) -> None:
    """Hide the patient, free their devices and end their alerts. The history is kept."""
    await service.archive(backend, patient)


@router.post("/{patient_id}/restore")
async def restore_patient(backend: BackendDep, patient: KeptPatient, _: Admin) -> Patient:
    """Bring an archived patient back, with their history and care team but no devices."""
    return (await service.present(backend.db, [await service.restore(backend, patient)]))[0]


@router.get("/{patient_id}/care-team")
async def list_care_team(backend: BackendDep, patient: VisiblePatient) -> Page[TeamMember]:
    """All on one page."""
    team = await users.get_many(backend.db, patient["clinician_ids"])
    members = sorted((TeamMember(**user) for user in team), key=lambda member: member.name)
    return Page(items=members, next=None)
