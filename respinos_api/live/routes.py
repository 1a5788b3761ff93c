"""`/live`, with and without the prefix. The token comes in a header or a frame, never the URL."""

import asyncio
import contextlib

from fastapi import APIRouter
from prometheus_client import Counter
from starlette.websockets import WebSocket, WebSocketDisconnect

from respinos_api.auth.identity import identify
from respinos_api.auth.tokens import bearer
from respinos_api.live.client import Frame, LiveClient, TooSlow, read_frame
from respinos_api.problems import Problem, Unauthorized, Unavailable
from respinos_core.store.base import StoreUnavailable

router, root_router = APIRouter(), APIRouter()

FIRST_FRAME_S = 5.0
_CLOSING_S = 5.0
_TRY_AGAIN_LATER = 1013
# RFC 6455 leaves the codes from 4000 to applications; here the rest is the HTTP status.
_PRIVATE_CODES = 4000
_DROPPED = Counter("respinos_api_live_dropped", "WebSocket clients dropped for falling behind.")


@router.websocket("/live")
@root_router.websocket("/live")
async def live(socket: WebSocket) -> None:
    try:
        await _serve(socket)
    except WebSocketDisconnect:
        pass
    except StoreUnavailable:
        await _close(socket, _TRY_AGAIN_LATER, "The database is not available.")
    except Problem as problem:
        if isinstance(problem, TooSlow):
            _DROPPED.inc()
        code = _TRY_AGAIN_LATER if problem.status >= 500 else _PRIVATE_CODES + problem.status
        await _close(socket, code, problem.detail)


async def _serve(socket: WebSocket) -> None:
    state = socket.app.state
    if not state.prepared:
        raise Unavailable("The database is not ready yet.")
    # With a header, a bad token fails the handshake itself. A browser cannot send one.
    if "authorization" in socket.headers:
        first = Frame.model_construct(token=bearer(socket.headers["authorization"]))
        identity = await identify(state.backend, first.token or "")
        await socket.accept()
    else:
        await socket.accept()
        try:
            first = await asyncio.wait_for(read_frame(socket), FIRST_FRAME_S)
        except TimeoutError:
            raise Unauthorized('Send {"token": "<access token>"} first.') from None
        identity = await identify(state.backend, first.token or "")
    async with state.hub.feed(identity.user["_id"]) as feed:
        feed.waveform_ids = frozenset(first.waveforms or ())
        await LiveClient(socket, state.backend, state.hub, feed, first.token or "").run()


async def _close(socket: WebSocket, code: int, reason: str) -> None:
    """A client that reads nothing does not take this frame either, so the wait is bounded."""
    with contextlib.suppress(TimeoutError, RuntimeError, WebSocketDisconnect):
        await asyncio.wait_for(socket.close(code, reason), _CLOSING_S)
