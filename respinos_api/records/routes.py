"""`/records`, and the same under `/patients/{id}`."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Request

from respinos_api.dependencies import (
    BackendDep,
    CurrentUser,
    Paging,
    Staff,
    TimeRange,
    VisiblePatient,
    audit,
    find_patient,
    narrow_patients,
)
from respinos_api.problems import NotFound
from respinos_api.readings.service import documented_body, read_body
from respinos_api.records import service
from respinos_api.records.schemas import Record, RecordChange, RecordKind
from respinos_api.schemas import Id, Page
from respinos_core.store import patients, records
from respinos_core.store.base import Doc

router = APIRouter(tags=["records"])

_OF_PATIENT = "/patients/{patient_id}/records"
_BODY = documented_body(
    "One blow as on `T/spirometry`; or a finished monitoring session, with `readings` as for "
    "POST `readings` and optionally `started_at` and `ended_at`. Either may have a `note`.",
    {"value": {"FVC": 4.1, "FEV1": 3.2, "PEF": 8.0}},
    {"kind": "monitoring", "readings": [{"ts": "2025-03-01T08:00:00Z", "spo2": 97, "hr": 72}]},
)


@dataclass(frozen=True)
class Listing:
    """A page of records for the filters in the query."""

    backend: BackendDep
    paging: Paging
    period: TimeRange
    kind: RecordKind | None = None
    device_id: Id | None = None
    newest_first: bool = True

    async def page(
        self, request: Request, user: Doc, patient_ids: list[str] | None
    ) -> Page[Record]:
        db = self.backend.db
        found, following = await records.page(
            db,
            patient_ids,
            self.paging.limit,
            self.paging.cursor,
            kind=self.kind,
            device_id=self.device_id,
            since=self.period.since,
            until=self.period.until,
            newest_first=self.newest_first,
        )
        owners = await patients.get_many(db, {record["patient_id"] for record in found})
        current = {patient["_id"] for patient in owners if not patient.get("deleted_at")}
        await audit(request, user, current)
        shown = [record for record in found if record["patient_id"] in current]
        return Page(items=await service.present_list(db, owners, shown), next=following)


@dataclass(frozen=True)
class Filed:
    patient: Doc
    record: Doc


async def _visible_record(
    request: Request, backend: BackendDep, user: CurrentUser, record_id: str
) -> Filed:
    record = await records.get(backend.db, record_id)
    if (
        record is not None
        and request.path_params.get("patient_id") in (None, record["patient_id"])
        and (patient := await find_patient(request, user, record["patient_id"]))
    ):
        return Filed(patient, record)
    raise NotFound("there is no such record", "record_id")


async def _patient_in_path(_: VisiblePatient) -> None:
    """Puts `patient_id` into the documentation of the routes that have it."""


VisibleRecord = Annotated[Filed, Depends(_visible_record)]
_UNDER_PATIENT = [Depends(_patient_in_path)]


@router.get("/records")
async def list_records(
    request: Request,
    user: CurrentUser,
    listing: Annotated[Listing, Depends()],
    patient_id: Id | None = None,
) -> Page[Record]:
    """Of all of your patients, newest first by `started_at`."""
    return await listing.page(request, user, await narrow_patients(request, user, patient_id))


@router.get(_OF_PATIENT)
async def list_records_of_patient(
    request: Request,
    patient: VisiblePatient,
    user: CurrentUser,
    listing: Annotated[Listing, Depends()],
) -> Page[Record]:
    """Newest first by `started_at`."""
    return await listing.page(request, user, [patient["_id"]])


@router.post(_OF_PATIENT, status_code=201, openapi_extra=_BODY)
async def create_record(request: Request, backend: BackendDep, patient: VisiblePatient) -> Record:
    """A session that carries its own times can be sent again, and is stored once."""
    return await service.create(backend, patient, await read_body(request))


@router.get("/records/{record_id}")
@router.get(_OF_PATIENT + "/{record_id}", dependencies=_UNDER_PATIENT)
async def get_record(backend: BackendDep, filed: VisibleRecord) -> Record:
    """With the curves of a spirometry test, or the summary of a run of readings."""
    return await service.present(backend.db, filed.patient, filed.record)


@router.patch("/records/{record_id}")
@router.patch(_OF_PATIENT + "/{record_id}", dependencies=_UNDER_PATIENT)
async def change_record(
    backend: BackendDep, filed: VisibleRecord, _: Staff, body: RecordChange
) -> Record:
    changed = await service.change(backend, filed.record, body.model_dump(exclude_unset=True))
    return await service.present(backend.db, filed.patient, changed)


@router.delete("/records/{record_id}", status_code=204)
@router.delete(_OF_PATIENT + "/{record_id}", status_code=204, dependencies=_UNDER_PATIENT)
async def withdraw_record(backend: BackendDep, filed: VisibleRecord, user: Staff) -> None:
    """The record leaves every list. A device's readings stay; those that an import added go."""
    await service.withdraw(backend, filed.record, user)
