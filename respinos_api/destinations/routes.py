"""`/destinations` and `/deliveries`, for admins alone."""

from typing import Annotated

from fastapi import APIRouter, Depends

from respinos_api.dependencies import Admin, BackendDep, Paging
from respinos_api.destinations import service
from respinos_api.destinations.schemas import (
    Delivery,
    DeliveryState,
    Destination,
    DestinationChange,
    NewDestination,
)
from respinos_api.problems import NotFound
from respinos_api.schemas import Page
from respinos_core import clock
from respinos_core.store import deliveries
from respinos_core.store.base import Doc, new_id
from respinos_core.store.search import equal

router = APIRouter(tags=["notifications"])


async def _stored(backend: BackendDep, _: Admin, destination_id: str) -> Doc:
    destination = await deliveries.get_destination(backend.db, destination_id)
    if destination is None:
        raise NotFound("there is no such destination", "destination_id")
    return destination


Stored = Annotated[Doc, Depends(_stored)]


@router.get("/destinations")
async def list_destinations(backend: BackendDep, _: Admin, paging: Paging) -> Page[Destination]:
    found, following = await deliveries.page(
        backend.db, "destinations", {}, paging.limit, paging.cursor
    )
    return Page(items=[Destination(**each) for each in found], next=following)


@router.post("/destinations", status_code=201)
async def add_destination(backend: BackendDep, _: Admin, body: NewDestination) -> Destination:
    """Its messages name no patient and no finding, unless `include_health_data` is set."""
    new = {"_id": new_id(), "created_at": clock.now(), **body.model_dump()}
    return Destination(**await service.save(backend.db, new))


@router.get("/destinations/{destination_id}")
async def get_destination(destination: Stored) -> Destination:
    return Destination(**destination)


@router.patch("/destinations/{destination_id}")
async def change_destination(
    backend: BackendDep, destination: Stored, body: DestinationChange
) -> Destination:
    changed = {**destination, **body.model_dump(exclude_unset=True)}
    return Destination(**await service.save(backend.db, changed))


@router.delete("/destinations/{destination_id}", status_code=204)
async def delete_destination(backend: BackendDep, destination: Stored) -> None:
    await deliveries.delete_destination(backend.db, destination["_id"])


@router.post("/destinations/{destination_id}/test", status_code=202)
async def test_destination(backend: BackendDep, admin: Admin, destination: Stored) -> Delivery:
    """Queue a test message; `/deliveries` shows whether it got through."""
    return Delivery(**await service.send_test(backend.db, destination, admin))


@router.get("/deliveries")
async def list_deliveries(
    backend: BackendDep,
    _: Admin,
    paging: Paging,
    destination_id: str | None = None,
    state: DeliveryState | None = None,
) -> Page[Delivery]:
    """The outbox, newest first, without what the messages say."""
    wanted = equal(destination_id=destination_id, state=state)
    found, following = await deliveries.page(
        backend.db, "deliveries", wanted, paging.limit, paging.cursor
    )
    return Page(items=[Delivery(**each) for each in found], next=following)
