"""`/devices`. A device is seen by those who see the patient who has it."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request

from respinos_api.dependencies import (
    BackendDep,
    CurrentUser,
    Paging,
    Search,
    Staff,
    audit,
    find_patient,
    load_patient,
    narrow_patients,
)
from respinos_api.devices import commands, service
from respinos_api.devices.schemas import (
    CommandResult,
    ConfiguredDevice,
    Device,
    DeviceChange,
    DeviceKind,
    NewCommand,
    NewDevice,
)
from respinos_api.problems import Invalid
from respinos_api.schemas import Id, Page
from respinos_core.access import patient_scope
from respinos_core.store import devices
from respinos_core.store.base import Doc

router = APIRouter(prefix="/devices", tags=["devices"])


async def _visible_device(
    request: Request, backend: BackendDep, user: CurrentUser, device_id: str
) -> Doc:
    device = await devices.get(backend.db, device_id)
    if device is not None:
        if device["patient_id"] and await find_patient(request, user, device["patient_id"]):
            return device
        if patient_scope(user).everyone:
            return device
    raise service.no_such_device()


VisibleDevice = Annotated[Doc, Depends(_visible_device)]


@router.get("")
async def list_devices(
    request: Request,
    backend: BackendDep,
    user: CurrentUser,
    paging: Paging,
    patient_id: Id | None = None,
    kind: DeviceKind | None = None,
    q: Search = None,
) -> Page[Device]:
    """Oldest first."""
    patient_ids = await narrow_patients(request, user, patient_id)
    found, following = await devices.page(
        backend.db, patient_ids, paging.limit, paging.cursor, kind=kind, search=q
    )
    await audit(request, user, (device["patient_id"] for device in found))
    return Page(items=await service.present(backend.db, found), next=following)


@router.post("", status_code=201)
async def create_device(
    request: Request, backend: BackendDep, user: Staff, body: NewDevice
) -> ConfiguredDevice:
    """The broker login works as soon as this returns, and is shown only here."""
    if body.patient_id is not None:
        await load_patient(request, user, body.patient_id)
    elif user["role"] != "admin":
        raise Invalid("patient_id", "must name one of your patients")
    return await service.configuration(request, backend, await service.create(backend, body))


@router.get("/{device_id}")
async def get_device(backend: BackendDep, device: VisibleDevice) -> Device:
    return (await service.present(backend.db, [device]))[0]


@router.patch("/{device_id}")
async def change_device(
    request: Request, backend: BackendDep, device: VisibleDevice, user: Staff, body: DeviceChange
) -> Device:
    """After a move, what was measured before it still goes to the earlier patient."""
    if body.patient_id is not None:
        await load_patient(request, user, body.patient_id)
    changed = await service.change(backend, device, body.model_dump(exclude_unset=True))
    return (await service.present(backend.db, [changed]))[0]


@router.delete("/{device_id}", status_code=204)
async def delete_device(backend: BackendDep, device: VisibleDevice, _: Staff) -> None:
    """Its broker login and connection end. What it measured is kept."""
    await service.delete(backend, device)


@router.post("/{device_id}/secret")
async def replace_device_secret(
    request: Request, backend: BackendDep, device: VisibleDevice, _: Staff
) -> ConfiguredDevice:
    """A new broker password. The old one, and any connection made with it, end."""
    changed = await service.replace_secret(backend, device)
    return await service.configuration(request, backend, changed)


@router.post("/{device_id}/commands")
async def send_command(
    backend: BackendDep, device: VisibleDevice, body: NewCommand
) -> CommandResult:
    """Waits a few seconds for the device. A patient may command their own."""
    return await commands.send(backend, device["_id"], body)
