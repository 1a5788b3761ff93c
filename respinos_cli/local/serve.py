"""Runs the whole backend on one machine until told to stop."""

import asyncio
import contextlib
import http.client
import os
import secrets
import signal
import ssl
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from respinos_cli.local import CannotStart, broker, ports, secret_files
from respinos_cli.local.installation import Installation
from respinos_cli.local.network import Network, read_tls
from respinos_cli.local.supervisor import Role, Supervisor
from respinos_core.store import base, migrations, server

DEFAULT_ADMIN_EMAIL = "admin@example.org"
_TEND_S = 0.1

Guest = Callable[[str, str, str, Path, threading.Event], None]
"""Runs beside the backend: takes its URL, the admin's email and password, data_dir and stop."""


@dataclass(frozen=True)
class Options:
    """A port that is None is the one of the last start, or the usual one, or any that is free."""

    data_dir: Path
    host: str
    port: int | None
    mqtt_port: int | None
    ws_port: int | None
    tls_port: int | None
    tls_cert: Path | None
    tls_key: Path | None
    workers: int


def serve(options: Options, guest: Guest | None = None) -> None:
    stop = threading.Event()
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # `nohup` asks for hang-ups to be ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _frame: signals.append(received))
    installation = Installation(options.data_dir)
    with Supervisor(installation.data_dir) as supervisor:
        network = _plan(installation, options)
        environment = _start_servers(supervisor, installation, network, keep_admin=bool(guest))
        roles = _backend_roles(network, environment, options.workers)
        supervisor.start(*roles, give_up=lambda: bool(signals))
        if signals:
            return
        _announce(installation, network, environment)
        faults: list[BaseException] = []

        def host_guest() -> None:
            if guest is None:
                return
            email, password = (environment[f"RESPINOS_ADMIN_{n}"] for n in ("EMAIL", "PASSWORD"))
            try:
                guest(network.own_url, email, password, installation.data_dir, stop)
            except BaseException as error:
                faults.append(error)

        thread = threading.Thread(target=host_guest, daemon=True)
        thread.start()
        while not signals and not faults:
            supervisor.tend(_tell)
            stop.wait(_TEND_S)
        _tell("Stopping.")
        fault = faults[0] if faults else None
        stop.set()
        thread.join(10)
    if fault:
        raise fault


def _tell(text: str) -> None:
    # A terminal that has gone away must not take the patients' monitoring with it.
    with contextlib.suppress(OSError):
        print(text, flush=True)


def _plan(installation: Installation, options: Options) -> Network:
    host, tls = options.host, read_tls(options.tls_cert, options.tls_key)
    network = Network(
        host,
        options.port or installation.port("api", host, 8000),
        options.mqtt_port or installation.port("mqtt", host, 1883),
        options.ws_port or installation.port("websocket", host),
        options.tls_port or 8883,
        tls,
    )
    network.require_free(with_broker=not os.environ.get("RESPINOS_MQTT_URL"))
    return network


async def _prepare_database(url: str) -> bool:
    """Migrate before any role starts; return whether there is an account yet."""
    try:
        db = base.connect(url)
        try:
            await migrations.prepare(db)
            return await server.count(db, "users") > 0
        finally:
            base.close(db)
    except (base.StoreUnavailable, ValueError) as error:
        raise CannotStart(
            f"Cannot use the database ({type(error).__name__}). Check that it is running, and "
            "that RESPINOS_MONGO_URL is right or unset."
        ) from error


def _start_servers(
    supervisor: Supervisor, installation: Installation, network: Network, *, keep_admin: bool
) -> dict[str, str]:
    """Start the database and the broker; return the settings of the API and the workers."""
    given = {name: value for name, value in os.environ.items() if value}
    own_broker = "RESPINOS_MQTT_URL" not in given
    program = broker.choose_broker() if own_broker else None
    secret_key = installation.secret_key
    installation.start_database(supervisor)
    mongo_url = installation.mongo_url
    has_accounts = asyncio.run(_prepare_database(mongo_url))
    made = {
        "RESPINOS_MONGO_URL": mongo_url,
        "RESPINOS_SECRET_KEY": secret_key,
        "RESPINOS_PUBLIC_URL": network.url,
    }
    if own_broker:
        if program is None:
            _tell(broker.FIRST_TRY_ONLY)
        password = installation.secret(secret_files.MQTT_PASSWORD)
        supervisor.start(
            broker.broker_role(
                installation.data_dir / "broker",
                list(network.listeners().values()),
                password,
                program,
                lambda: broker.stored_logins(mongo_url, secret_key),
            )
        )
        inside = ports.address(ports.reachable(network.plain_mqtt_host), network.mqtt_port)
        made["RESPINOS_MQTT_URL"] = broker.mqtt_url(inside, password)
        made["RESPINOS_PUBLIC_MQTT_URL"] = network.mqtt_url
    if keep_admin or not has_accounts:
        made["RESPINOS_ADMIN_EMAIL"] = DEFAULT_ADMIN_EMAIL
        if "RESPINOS_ADMIN_PASSWORD" not in given:
            made["RESPINOS_ADMIN_PASSWORD"] = (
                installation.secret(secret_files.ADMIN_PASSWORD, 10)
                if keep_admin
                else secrets.token_hex(10)
            )
    environment = made | given
    if not keep_admin and "RESPINOS_ADMIN_PASSWORD" in made:
        # Before the API starts: a start that fails later must not hide the account it made.
        _tell(
            f"First admin: {environment['RESPINOS_ADMIN_EMAIL']}  "
            f"password: {made['RESPINOS_ADMIN_PASSWORD']}  (shown only once)"
        )
    return environment


def _healthy(network: Network) -> bool:
    host = ports.reachable(network.host)
    if network.tls:
        # Trust the very certificate that the API was given, whatever names it is for.
        context = ssl.create_default_context(cafile=network.tls.cert_file)
        context.check_hostname = False
        context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        link: http.client.HTTPConnection = http.client.HTTPSConnection(
            host, network.port, timeout=10, context=context
        )
    else:
        link = http.client.HTTPConnection(host, network.port, timeout=10)
    try:
        link.request("GET", "/health")
        return link.getresponse().status == http.client.OK
    except (OSError, http.client.HTTPException):
        return False
    finally:
        link.close()


def _backend_roles(network: Network, environment: dict[str, str], workers: int) -> list[Role]:
    respinos = [sys.executable, "-m", "respinos_cli"]
    api = [*respinos, "api", "--host", network.host, "--port", str(network.port)]
    if network.tls:
        api += ["--tls-cert", str(network.tls.cert_file), "--tls-key", str(network.tls.key_file)]
    roles = []
    for index in range(workers):
        own = dict(environment)
        if (metrics_port := own.get("RESPINOS_METRICS_PORT", "")).isdecimal():
            own["RESPINOS_METRICS_PORT"] = str(int(metrics_port) + index)
        name = f"ingest-{index + 1}" if index else "ingest"
        roles.append(Role(name, lambda: [*respinos, "ingest"], environment=own))
    return [Role("api", lambda: api, lambda: _healthy(network), environment), *roles]


def _announce(installation: Installation, network: Network, environment: dict[str, str]) -> None:
    lines = [f"Respinos is running at {environment['RESPINOS_PUBLIC_URL']}  (API reference: /docs)"]
    if not os.environ.get("RESPINOS_MQTT_URL"):
        lines.append(f"  Broker: {environment['RESPINOS_PUBLIC_MQTT_URL']} and {network.ws_url}")
    lines.append(f"  Data and logs: {installation.data_dir}")
    if network.is_exposed_in_clear:
        lines.append("  Passwords and health data cross the network unencrypted: see --tls-cert.")
    _tell("\n".join([*lines, "  Ctrl-C stops it."]))
