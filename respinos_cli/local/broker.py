"""The local broker: Mosquitto, or amqtt where there is none."""

import asyncio
import contextlib
import importlib.util
import os
import resource
import sys
from collections.abc import Callable
from pathlib import Path

import orjson
from pydantic import SecretStr

from respinos_cli.local import CannotStart, ports
from respinos_cli.local.secret_files import write_private
from respinos_cli.local.supervisor import Role
from respinos_core.broker import mosquitto
from respinos_core.broker.dynsec import Login, login_file
from respinos_core.broker.mosquitto import Listener, Mosquitto
from respinos_core.store.base import StoreUnavailable, close, connect

INSTALL_MOSQUITTO = "install Mosquitto 2 (apt install mosquitto, or brew install mosquitto)"
FIRST_TRY_ONLY = (
    "The broker is amqtt, which is for a first try only: it is slow, has no MQTT 5, and forgets "
    f"its queues when it stops. For real use, {INSTALL_MOSQUITTO}."
)
_OPEN_FILES = 65_536


def mqtt_url(address: str, password: str) -> str:
    return f"mqtt://{mosquitto.BACKEND_USERNAME}:{password}@{address}"


def choose_broker() -> Mosquitto | None:
    """Mosquitto, or None for amqtt. RESPINOS_BROKER insists on one of them."""
    wanted = os.environ.get("RESPINOS_BROKER", "")
    if wanted not in ("", "mosquitto", "amqtt"):
        raise CannotStart("RESPINOS_BROKER must be 'mosquitto' or 'amqtt'.")
    found = None if wanted == "amqtt" else mosquitto.find_mosquitto()
    if found is None and wanted == "mosquitto":
        raise CannotStart(f"No Mosquitto with its plugins was found: {INSTALL_MOSQUITTO}.")
    if found is None and importlib.util.find_spec("amqtt") is None:
        raise CannotStart(
            f"No broker was found. Set RESPINOS_MQTT_URL to a running one, {INSTALL_MOSQUITTO}, "
            "or in a checkout run: pip install '.[local]'"
        )
    return found


def stored_logins(mongo_url: str, secret_key: str) -> list[Login] | None:
    """Every login according to MongoDB, or None when it does not answer."""
    from respinos_core.broker.logins import all_logins

    async def read() -> list[Login]:
        db = connect(mongo_url)
        try:
            return await all_logins(db, SecretStr(secret_key))
        finally:
            close(db)

    try:
        return asyncio.run(read())
    except StoreUnavailable:
        return None


def _write_logins(path: Path, logins: list[Login] | None) -> None:
    """One write for all; the plugin itself would rewrite the file once for each login."""
    if logins is None:
        # Without MongoDB the old file is the best guess, and a worker corrects it later.
        with contextlib.suppress(OSError, ValueError):
            orjson.loads(path.read_bytes())
            return
    write_private(path, orjson.dumps(login_file(logins or [])))


def _allow_many_connections() -> None:
    """The usual limit of 1,024 open files would be the limit on devices."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def broker_role(
    directory: Path,
    listeners: list[Listener],
    backend_password: str,
    program: Mosquitto | None,
    read_logins: Callable[[], list[Login] | None] = lambda: None,
) -> Role:
    """Each start writes every file afresh, so the broker cannot lose anything but its queues."""

    def command() -> list[str]:
        _allow_many_connections()
        _write_logins(directory / mosquitto.LOGIN_FILE, read_logins())
        write_private(directory / mosquitto.ACL_FILE, mosquitto.shipped(mosquitto.ACL_FILE))
        write_private(
            directory / mosquitto.PASSWORD_FILE, mosquitto.password_line(backend_password)
        )
        if program is None:
            plan = orjson.dumps(listeners, default=lambda path: str(path.absolute())).decode()
            return [sys.executable, "-m", "respinos_cli.local.amqtt_broker", plan]
        write_private(
            directory / mosquitto.CONFIG_FILE, mosquitto.config_text(program.plugin, listeners)
        )
        return [str(program.program), "-c", mosquitto.CONFIG_FILE]

    def ready() -> bool:
        return all(ports.accepts(ports.reachable(each.host), each.port) for each in listeners)

    return Role("broker", command, ready, cwd=directory)
