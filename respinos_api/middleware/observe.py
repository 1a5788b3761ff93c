"""One log line and two metrics a request. Both name the route's pattern, never its URL."""

import logging
import secrets
import time

from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

log = logging.getLogger("respinos_api.requests")

_REQUESTS = Counter("respinos_api_requests", "Requests answered.", ["method", "route", "status"])
_DURATION = Histogram(
    "respinos_api_request_seconds",
    "Time to the end of the answer.",
    ["route"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 2.5, 10),
)
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})


class Observe:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        began, request_id, status = time.perf_counter(), secrets.token_hex(8), 500

        async def noting(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id.encode())]
            await send(message)

        try:
            await self.app(scope, receive, noting)
        finally:
            _record(scope, request_id, status, time.perf_counter() - began)


def _record(scope: Scope, request_id: str, status: int, duration_s: float) -> None:
    # What a caller can choose freely stays out of the labels, whose number must be bounded.
    method = scope["method"] if scope["method"] in _METHODS else "other"
    route = getattr(scope.get("route"), "path", "other")
    _REQUESTS.labels(method, route, status).inc()
    _DURATION.labels(route).observe(duration_s)
    routine = route in ("/health", "other") and status < 400
    facts = {
        "request_id": request_id,
        "method": method,
        "route": route,
        "status": status,
        "duration_ms": round(duration_s * 1000, 1),
        "user_id": scope.get("user_id"),
    }
    log.log(logging.DEBUG if routine else logging.INFO, "request", extra=facts)
