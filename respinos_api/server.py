"""Runs one API process: prepares the database, listens, and shuts down in order."""

import asyncio
import contextlib
import logging
import signal
import socket
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from pydantic import ValidationError

from respinos_api.app import create_app
from respinos_api.live.client import MAX_FRAME_BYTES
from respinos_api.users.service import create_first_admin
from respinos_core.backend import Backend, open_backend
from respinos_core.settings import Settings
from respinos_core.store import migrations, users
from respinos_core.store.base import StoreUnavailable

log = logging.getLogger(__name__)

# A database that is up is prepared within this; one that is not gets 503s meanwhile.
_LISTEN_AFTER_S = 10.0
_RETRY_S = 0.5
_SHUTDOWN_S = 6


class CannotStart(Exception):
    """The text tells the operator what to do."""


def configure(app: FastAPI, cert: Path | None = None, key: Path | None = None) -> uvicorn.Config:
    # Uvicorn's own lines hold whole URLs, with their queries.
    for name in ("uvicorn.error", "uvicorn.access"):
        logging.getLogger(name).setLevel(logging.WARNING)
    return uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ssl_certfile=cert,
        ssl_keyfile=key,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=_SHUTDOWN_S,
        ws_max_size=MAX_FRAME_BYTES,
        # Each client's frames would be compressed apart, at more than the cost of sending them.
        ws_per_message_deflate=False,
    )


async def serve(
    settings: Settings, listener: socket.socket, cert: Path | None, key: Path | None
) -> None:
    """Until SIGINT or SIGTERM, after which the requests under way finish."""
    async with open_backend(settings) as backend:
        app = create_app(backend)
        app.state.prepared = False
        server = uvicorn.Server(configure(app, cert, key))
        try:
            server.config.load()
        except OSError as error:
            raise CannotStart(f"Cannot use the TLS certificate and key: {error}") from None
        preparing = asyncio.create_task(_prepare(app, backend))
        await asyncio.wait([preparing], timeout=_LISTEN_AFTER_S)
        if preparing.done():
            preparing.result()

        def stop_if_refused(_: object) -> None:
            server.should_exit |= not app.state.prepared

        preparing.add_done_callback(stop_if_refused)
        # Uvicorn raises the signal again once it is done, which would cut the closing short.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        log.info("listening on port %d", listener.getsockname()[1])
        try:
            await server.serve([listener])
        finally:
            preparing.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await preparing


async def _prepare(app: FastAPI, backend: Backend) -> None:
    while not app.state.prepared:
        try:
            await migrations.prepare(backend.db)
            await _seat_first_admin(backend)
            app.state.prepared = True
        except migrations.FormatRefused as refusal:
            raise CannotStart(str(refusal)) from None
        except StoreUnavailable as error:
            log.warning("waiting for the database at RESPINOS_MONGO_URL: %s", type(error).__name__)
            await asyncio.sleep(_RETRY_S)


async def _seat_first_admin(backend: Backend) -> None:
    email, password = backend.settings.admin_email, backend.settings.admin_password
    if await users.admins(backend.db):
        return
    if email is None or password is None:
        log.warning("there is no admin: set RESPINOS_ADMIN_EMAIL and RESPINOS_ADMIN_PASSWORD")
        return
    try:
        await create_first_admin(backend.db, email, password.get_secret_value())
    except ValidationError as error:
        fault = error.errors()[0]
        why = fault["msg"].removeprefix("Value error, ")
        raise CannotStart(f"RESPINOS_ADMIN_{str(fault['loc'][0]).upper()}: {why}.") from None
