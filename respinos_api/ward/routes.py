"""The ward list."""

from typing import Annotated

from fastapi import APIRouter, Query, Request

from respinos_api.dependencies import BackendDep, CurrentUser, Paging, Search, audit, load_patient
from respinos_api.plain_json import PlainJson
from respinos_api.schemas import Page
from respinos_api.ward import service
from respinos_api.ward.schemas import WardRow
from respinos_core.access import patient_scope
from respinos_core.store import patients

router = APIRouter(tags=["ward"])


@router.get("/ward", response_model=Page[WardRow])
async def get_ward(
    request: Request,
    backend: BackendDep,
    user: CurrentUser,
    paging: Paging,
    search: Search = None,
    patient_id: Annotated[str | None, Query(max_length=64)] = None,
) -> PlainJson:
    """Every patient that the caller may see, the sickest first."""
    if patient_id is None:
        seen = await patients.all_within(backend.db, patient_scope(user), search)
    else:
        seen = [await load_patient(request, user, patient_id)]
    page = await service.ward(backend.db, seen, paging.limit, paging.cursor)
    await audit(request, user, [row["patient"]["id"] for row in page["items"]])
    return PlainJson(page)
