"""`/health` and `/metrics`."""

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from respinos_api.dependencies import Admin
from respinos_api.problems import Unavailable

root_router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    database: bool
    broker: bool
    worker: bool


@root_router.get("/health")
async def get_health(request: Request) -> Health:
    """200 once the database, the broker and a worker all answer; else a 503 that names the rest."""
    prepared = request.app.state.prepared
    parts = await request.app.state.probe.parts()
    parts["database"] &= prepared
    if down := [part for part, answers in parts.items() if not answers]:
        raise Unavailable(f"Not answering: {', '.join(down)}.", extra=parts)
    return Health(**parts)


@root_router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(_: Admin) -> PlainTextResponse:
    """This process's Prometheus metrics. A scraper uses `respinos api --metrics-port` instead."""
    return PlainTextResponse(generate_latest(), media_type=CONTENT_TYPE_LATEST)
