"""Builds the application from the resource folders, and opens and closes what it runs on."""

import asyncio
import contextlib
import importlib
import importlib.util
import pkgutil
from collections.abc import AsyncIterator
from importlib.metadata import version

from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware

import respinos_api
from respinos_api.auth.passwords import Passwords
from respinos_api.dependencies import API_PREFIX
from respinos_api.fhir.outcome import OperationOutcomes
from respinos_api.health.probe import Probe
from respinos_api.live.hub import Hub
from respinos_api.middleware import errors
from respinos_api.middleware.headers import SecurityHeaders
from respinos_api.middleware.limits import RequestLimits
from respinos_api.middleware.observe import Observe
from respinos_api.privacy.erasure import keep_sweeping
from respinos_api.site import docs
from respinos_api.site.files import WebFiles
from respinos_core.backend import Backend


def create_app(backend: Backend) -> FastAPI:
    """The API over a backend that is open and prepared; its lifespan runs the background work."""
    origins = [origin.strip().rstrip("/") for origin in backend.settings.cors_origins.split(",")]
    app = FastAPI(
        title="Respinos",
        version=version("respinos"),
        description=docs.DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
        responses=docs.PROBLEM_RESPONSES,
        middleware=[
            Middleware(Observe),
            Middleware(SecurityHeaders),
            Middleware(
                CORSMiddleware,
                allow_origins=[origin for origin in origins if origin],
                allow_methods=["GET", "POST", "PUT", "PATCH", "DELETE"],
                allow_headers=["Authorization"],
                expose_headers=["Content-Disposition", "Retry-After", "X-Request-Id"],
            ),
            Middleware(GZipMiddleware, minimum_size=1_500, compresslevel=3),
            Middleware(OperationOutcomes),
            Middleware(errors.LastResort),
            Middleware(RequestLimits, settings=backend.settings),
            Middleware(WebFiles),
        ],
    )
    app.state.backend = backend
    app.state.prepared = True
    app.state.audited_long_lists = {}
    app.state.passwords = Passwords()
    app.state.probe = Probe(backend)
    app.state.hub = Hub(backend)
    errors.install(app)
    _include_resources(app)
    docs.describe_problems(app)
    return app


def _include_resources(app: FastAPI) -> None:
    """Each folder's `routes.py` may have `router`, under the prefix, and `root_router`."""
    for folder in pkgutil.iter_modules(respinos_api.__path__):
        name = f"{respinos_api.__name__}.{folder.name}.routes"
        if folder.ispkg and importlib.util.find_spec(name):
            routes = importlib.import_module(name)
            for attribute, prefix in (("router", API_PREFIX), ("root_router", "")):
                if hasattr(routes, attribute):
                    app.include_router(getattr(routes, attribute), prefix=prefix)


@contextlib.asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    tasks = [
        asyncio.create_task(app.state.hub.run()),
        asyncio.create_task(keep_sweeping(app.state.backend, lambda: app.state.prepared)),
    ]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
