"""Erases a patient, and sweeps again for what was still on its way."""

import asyncio
import logging
from collections.abc import Callable
from datetime import datetime, timedelta

from respinos_api.auth.grants import access_changed
from respinos_api.patients.service import viewers
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.live import announce
from respinos_core.store import devices, patient_data, patients, users
from respinos_core.store.base import StoreUnavailable

log = logging.getLogger(__name__)

# A batch, an import or a frozen worker that began before the erasure may write after it.
_SWEEP_FOR = timedelta(days=1)
_SWEEP_EVERY_S = 5.0


async def erase(backend: Backend, patient_id: str) -> None:
    """Noted first, so that if this process dies, a sweep finishes the work."""
    await patient_data.note_erasure(backend.db, patient_id, clock.now() + timedelta(seconds=2))
    await _remove(backend, patient_id)


async def sweep(backend: Backend, now: datetime) -> None:
    for erasure in await patient_data.erasures_due(backend.db, now):
        await _remove(backend, erasure["_id"])
        age = now - erasure["at"]
        if age < _SWEEP_FOR:
            await patient_data.note_erasure(backend.db, erasure["_id"], now + age)
        else:
            await patient_data.close_erasure(backend.db, erasure["_id"])


async def keep_sweeping(backend: Backend, is_prepared: Callable[[], bool]) -> None:
    while True:
        await asyncio.sleep(_SWEEP_EVERY_S)
        try:
            if is_prepared():
                await sweep(backend, clock.now())
        except StoreUnavailable as error:
            log.warning("erasures not swept: %s", type(error).__name__)


async def _remove(backend: Backend, patient_id: str) -> None:
    """The ways in close before the data goes. Every step can be repeated."""
    db = backend.db
    await devices.forget_patient(db, patient_id)
    if patient := await patients.get(db, patient_id):
        login = await users.get(db, patient["user_id"]) if patient["user_id"] else None
        if login and login["role"] == "patient":
            await patient_data.delete_addresses(db, login)
            await users.delete(db, login["_id"])
        await patients.delete(db, patient_id)
        await access_changed(backend, viewers(patient))
        announce(backend, patient_id, "changed", {"what": "patient"})
    await patient_data.delete_all(db, patient_id)
