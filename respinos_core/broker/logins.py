"""Keeps the broker's logins equal to what MongoDB says they are."""

import asyncio
import contextlib
import hmac
import logging

from pydantic import SecretStr

from respinos_core.access import visible_patient_ids
from respinos_core.backend import Backend
from respinos_core.broker import control
from respinos_core.broker.control import BrokerUnavailable as BrokerUnavailable
from respinos_core.broker.dynsec import Login, commands_for
from respinos_core.protocol import topics
from respinos_core.store import broker_logins
from respinos_core.store.base import Database, Doc, StoreUnavailable

log = logging.getLogger(__name__)

_USER_PREFIX = "user-"
_ATTEMPTS = 4
_RETRY_S = 2.0
# Covers an API process that dies between its write to MongoDB and its word to the broker.
_RECHECK_S = 60.0


def _derive(secret_key: SecretStr, *parts: object) -> str:
    text = "/".join(map(str, ("broker", *parts)))
    return hmac.new(secret_key.get_secret_value().encode(), text.encode(), "sha256").hexdigest()


def device_password(secret_key: SecretStr, device: Doc) -> str:
    return _derive(secret_key, "device", device["_id"], device["secret_nonce"])[:32]


def user_login(secret_key: SecretStr, user: Doc) -> tuple[str, str]:
    password = _derive(secret_key, "user", user["_id"], user["mqtt_nonce"])[:32]
    return _USER_PREFIX + user["_id"], password


def worker_client_id(secret_key: SecretStr, partition: int) -> str:
    """Secret, because MQTT gives a session to any login that names its client id."""
    return f"respinos-ingest-{partition}-{_derive(secret_key, 'worker', partition)[:24]}"


async def _device_logins(db: Database, key: SecretStr, only: str | None = None) -> list[Login]:
    return [
        Login(device["_id"], device_password(key, device))
        async for device in broker_logins.devices(db, only)
    ]


async def _user_logins(db: Database, key: SecretStr, only: str | None = None) -> list[Login]:
    logins = []
    async for user in broker_logins.users(db, only):
        visible = await visible_patient_ids(db, user)
        reads = map(topics.patient_events, ["+"] if visible is None else sorted(visible))
        logins.append(Login(*user_login(key, user), reads=tuple(reads)))
    return logins


async def all_logins(db: Database, secret_key: SecretStr) -> list[Login]:
    """Users come first, so that a long repair takes access away early."""
    return await _user_logins(db, secret_key) + await _device_logins(db, secret_key)


async def _sync(backend: Backend, username: str) -> None:
    """Read again after each write, so that two processes at once end on the newer state."""
    db, key = backend.db, backend.settings.secret_key
    for _ in range(_ATTEMPTS):
        mark = await control.mark_of(backend.mqtt, username)
        if username.startswith(_USER_PREFIX):
            found = await _user_logins(db, key, username.removeprefix(_USER_PREFIX))
        else:
            found = await _device_logins(db, key, username)
        login = found[0] if found else None
        if mark == (login.mark if login else None):
            return
        await control.ask(backend.mqtt, commands_for(username, login, present=mark is not None))
    raise BrokerUnavailable("the broker did not keep a login")


async def sync_device(backend: Backend, device_id: str) -> None:
    """Create, replace or remove a device's login; an old one's connections end."""
    await _sync(backend, device_id)


async def sync_user(backend: Backend, user_id: str) -> None:
    """Create, replace or remove a user's login; connections with other grants end."""
    await _sync(backend, _USER_PREFIX + user_id)


async def _repair(backend: Backend, logins: list[Login], prefix: str = "") -> int:
    wanted = {login.username: login.mark for login in logins}
    held = await control.marks(backend.mqtt)
    stale = [name for name in held if name.startswith(prefix) and name not in wanted]
    wrong = [name for name, mark in wanted.items() if held.get(name) != mark]
    for username in stale + wrong:
        await _sync(backend, username)
    return len(stale) + len(wrong)


async def sync_users(backend: Backend) -> None:
    logins = await _user_logins(backend.db, backend.settings.secret_key)
    await _repair(backend, logins, _USER_PREFIX)


async def sync_all(backend: Backend) -> int:
    """Repair every login; return how many differed."""
    return await _repair(backend, await all_logins(backend.db, backend.settings.secret_key))


async def keep_in_step(backend: Backend) -> None:
    """Run for ever: repair after each reconnect, and now and then in any case."""
    reconnected = asyncio.Event()
    backend.mqtt.on_connect(reconnected.set)
    while True:
        reconnected.clear()
        pause_s = _RECHECK_S
        try:
            if repaired := await sync_all(backend):
                log.info("repaired %d broker logins", repaired)
        except (BrokerUnavailable, StoreUnavailable) as error:
            log.warning("broker logins not checked: %s", type(error).__name__)
            pause_s = _RETRY_S
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(reconnected.wait(), pause_s)
