"""`/fhir`: read and search, under the same tokens, access rule and audit trail as REST."""

from typing import Any

from fastapi import APIRouter, Depends, Request

from respinos_api.dependencies import BackendDep, CurrentUser, VisiblePatient, audit, find_patient
from respinos_api.fhir import service
from respinos_api.fhir.capability import capability_statement
from respinos_api.fhir.outcome import MEDIA_TYPE, PREFIX, FhirJson
from respinos_api.fhir.resources import device_resource, patient_resource
from respinos_api.fhir.search import Search, base_url, documented
from respinos_api.fhir.sources import REPORTS
from respinos_api.problems import NotFound, Problem
from respinos_core.access import patient_scope, visible_patient_ids
from respinos_core.store import devices, patients
from respinos_core.store.base import Doc


async def _json_only(request: Request) -> None:
    if "json" not in (request.query_params.get("_format") or "json"):
        raise Problem("only JSON is served", field="_format", status=406)


_RESOURCE: dict[str, Any] = {"content": {MEDIA_TYPE: {"schema": {"type": "object"}}}}
_OUTCOME = {"description": "An OperationOutcome.", **_RESOURCE}

root_router = APIRouter(
    prefix=PREFIX,
    tags=["fhir"],
    dependencies=[Depends(_json_only)],
    default_response_class=FhirJson,
    responses={200: _RESOURCE, "4XX": _OUTCOME, 503: _OUTCOME},
)


def _found(kind: str, resource: Doc | None) -> FhirJson:
    if resource is None:
        raise NotFound(f"There is no such {kind}.")
    return FhirJson(resource)


@root_router.get("/metadata")
async def get_capabilities(request: Request) -> FhirJson:
    """The CapabilityStatement. It needs no token."""
    return FhirJson(capability_statement(base_url(request), request.app.version))


@root_router.get("/Patient", openapi_extra=documented("Patient"))
async def search_patients(request: Request, backend: BackendDep, user: CurrentUser) -> FhirJson:
    """By name. `name` finds any part of one, in any case."""
    search = Search(request, "Patient")
    found, following = await patients.page(
        backend.db,
        patient_scope(user),
        search.count,
        search.one("cursor"),
        search=search.one("name"),
        among=search.patient_ids(),
    )
    await audit(request, user, (patient["_id"] for patient in found))
    return FhirJson(search.bundle([patient_resource(patient) for patient in found], following))


@root_router.get("/Patient/{patient_id}")
async def read_patient(patient: VisiblePatient) -> FhirJson:
    return FhirJson(patient_resource(patient))


@root_router.get("/Device", openapi_extra=documented("Device"))
async def search_devices(request: Request, backend: BackendDep, user: CurrentUser) -> FhirJson:
    """The devices that patients have now, oldest first."""
    search = Search(request, "Device")
    named = await service.named_patients(request, user, search)
    ids = (
        await visible_patient_ids(backend.db, user) if named is None else [p["_id"] for p in named]
    )
    found, following = await devices.page(backend.db, ids, search.count, search.one("cursor"))
    await audit(request, user, (device["patient_id"] for device in found))
    return FhirJson(search.bundle([device_resource(device) for device in found], following))


@root_router.get("/Device/{device_id}")
async def read_device(
    request: Request, backend: BackendDep, user: CurrentUser, device_id: str
) -> FhirJson:
    """Also one that is deleted or has moved on, since old Observations refer to it."""
    resource = None
    for device in await devices.get_many(backend.db, [device_id]):
        holder = device["patient_id"]
        if (holder and await find_patient(request, user, holder)) or patient_scope(user).everyone:
            resource = device_resource(device)
        else:
            visible = await visible_patient_ids(backend.db, user) or ()
            if any(each["patient_id"] in visible for each in device["assignments"]):
                resource = device_resource(device, in_full=False)
    return _found("Device", resource)


@root_router.get("/Observation", openapi_extra=documented("Observation"))
async def search_observations(request: Request, backend: BackendDep, user: CurrentUser) -> FhirJson:
    """Oldest first, or newest with `_sort=-date`. ECG comes only when `code` asks for it."""
    search = Search(request, "Observation")
    return FhirJson(await service.search_results(request, backend.db, user, search))


@root_router.get("/Observation/{observation_id}")
async def read_observation(
    request: Request, backend: BackendDep, user: CurrentUser, observation_id: str
) -> FhirJson:
    found = await service.read_observation(request, backend.db, user, observation_id)
    return _found("Observation", found)


@root_router.get("/DiagnosticReport", openapi_extra=documented("DiagnosticReport"))
async def search_reports(request: Request, backend: BackendDep, user: CurrentUser) -> FhirJson:
    """One for each spirometry test."""
    search = Search(request, "DiagnosticReport")
    return FhirJson(await service.search_results(request, backend.db, user, search))


@root_router.get("/DiagnosticReport/{test_id}")
async def read_report(
    request: Request, backend: BackendDep, user: CurrentUser, test_id: str
) -> FhirJson:
    """Its id is that of the spirometry record."""
    found = await service.read_result(request, backend.db, user, REPORTS, test_id)
    return _found("DiagnosticReport", found)
