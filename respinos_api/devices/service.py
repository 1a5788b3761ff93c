"""Keeps a device's document, its broker login and its viewers in step."""

import contextlib

from starlette.requests import Request

from respinos_api.auth.grants import broker_address
from respinos_api.devices.schemas import ConfiguredDevice, Device, DeviceBrokerLogin, NewDevice
from respinos_api.problems import NotFound, Unavailable
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.broker.logins import BrokerUnavailable, device_password, sync_device
from respinos_core.live import announce
from respinos_core.protocol.topics import STATE, device_prefix
from respinos_core.store import devices, presence
from respinos_core.store.base import Database, Doc, StoreUnavailable

_RECONNECT_S = 2.0


def no_such_device() -> NotFound:
    return NotFound("there is no such device", "device_id")


async def present(db: Database, found: list[Doc]) -> list[Device]:
    states = await presence.get_many(db, [device["_id"] for device in found])
    return [Device(**device, state=states.get(device["_id"])) for device in found]


async def configuration(request: Request, backend: Backend, device: Doc) -> ConfiguredDevice:
    login = DeviceBrokerLogin(
        **broker_address(backend.settings, request),
        username=device["_id"],
        password=device_password(backend.settings.secret_key, device),
        topic=device_prefix(device["_id"]),
    )
    (shown,) = await present(backend.db, [device])
    return ConfiguredDevice(**shown.model_dump(), mqtt=login)


async def require_broker(backend: Backend) -> None:
    """Asked before a change that needs the broker, so that a 503 means that nothing happened."""
    if not backend.mqtt.connected and not await backend.mqtt.wait_connected(_RECONNECT_S):
        raise BrokerUnavailable("the broker is not connected")


async def create(backend: Backend, body: NewDevice) -> Doc:
    await require_broker(backend)
    device = await devices.create(
        backend.db, body.name, body.patient_id, body.kind, body.calibration
    )
    try:
        await sync_device(backend, device["_id"])
    except (BrokerUnavailable, StoreUnavailable):
        # Nobody will learn this device's secret, and the caller's retry makes another.
        with contextlib.suppress(StoreUnavailable):
            await devices.update(backend.db, device["_id"], {"deleted_at": clock.now()})
        raise
    _tell(backend, device)
    return device


async def change(backend: Backend, device: Doc, fields: Doc) -> Doc:
    fields = {name: value for name, value in fields.items() if device.get(name) != value}
    if not fields:
        return device
    changed = await devices.update(backend.db, device["_id"], fields)
    if changed is None:
        raise no_such_device()
    _tell(backend, device, changed)
    return changed


async def replace_secret(backend: Backend, device: Doc) -> Doc:
    await require_broker(backend)
    changed = await change(backend, device, {"secret_nonce": devices.new_nonce()})
    await sync_device(backend, device["_id"])
    return changed


async def delete(backend: Backend, device: Doc) -> None:
    await require_broker(backend)
    await change(backend, device, {"deleted_at": clock.now()})
    try:
        await sync_device(backend, device["_id"])
    except BrokerUnavailable:
        raise Unavailable(
            "The device is deleted, but the broker did not answer. Its login ends as soon as "
            "the broker is back."
        ) from None
    backend.mqtt.publish(f"{device_prefix(device['_id'])}/{STATE}", b"", qos=1, retain=True)


def _tell(backend: Backend, *versions: Doc) -> None:
    for patient_id in {device["patient_id"] for device in versions} - {None}:
        announce(backend, patient_id, "changed", {"what": "device"})
