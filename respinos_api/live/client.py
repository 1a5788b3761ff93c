"""One WebSocket's life: it lasts while the token, the session and the client's pace hold."""

import asyncio
import contextlib
import time

from pydantic import Field, ValidationError
from starlette.websockets import WebSocket, WebSocketDisconnect

from respinos_api.audit.trail import audit
from respinos_api.auth.identity import Identity, identify
from respinos_api.auth.schemas import Token
from respinos_api.live.feed import Feed
from respinos_api.live.hub import Hub
from respinos_api.problems import Invalid, Unauthorized, Unavailable
from respinos_api.schemas import Id, StrictModel
from respinos_core.access import visible_patient_ids
from respinos_core.backend import Backend

# Word of a change comes over the broker at once; this covers word that was lost.
RECHECK_S = 10.0
MAX_FRAME_BYTES = 16 * 1024


class Frame(StrictModel):
    """What a client may send."""

    token: Token | None = None
    waveforms: list[Id] | None = Field(None, max_length=100)


class TooSlow(Unavailable):
    def __init__(self) -> None:
        super().__init__("This client fell too far behind. Connect again and catch up.")


async def read_frame(socket: WebSocket) -> Frame:
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    try:
        return Frame.model_validate_json(message.get("text") or message.get("bytes") or "")
    except ValidationError:
        raise Invalid("frame", 'must be {"token": "..."} or {"waveforms": [ids]}') from None


class LiveClient:
    def __init__(
        self, socket: WebSocket, backend: Backend, hub: Hub, feed: Feed, token: str
    ) -> None:
        self._socket, self._backend, self._hub, self._feed = socket, backend, hub, feed
        self._token = token

    async def run(self) -> None:
        """Ends only by raising the reason."""
        jobs = (self._forward(), self._listen(), self._watch_access(), self._watch_pace())
        tasks = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _forward(self) -> None:
        while True:
            await self._socket.send_text(await self._feed.take())

    async def _listen(self) -> None:
        while True:
            frame = await read_frame(self._socket)
            if frame.waveforms is not None:
                self._feed.waveform_ids = frozenset(frame.waveforms)
            if frame.token is not None:
                await self._identify(frame.token)
                self._token = frame.token
                self._feed.doubted.set()
                self._hub.greet(self._feed)

    async def _watch_pace(self) -> None:
        await self._feed.overflowed.wait()
        raise TooSlow

    async def _watch_access(self) -> None:
        feed, is_first = self._feed, True
        while True:
            feed.doubted.clear()
            identity = await self._identify(self._token)
            visible = await visible_patient_ids(self._backend.db, identity.user)
            granted = None if visible is None else frozenset(visible)
            if granted != feed.patient_ids:
                before = feed.patient_ids or frozenset()
                await audit(self._socket, identity.user, granted and granted - before)
            if feed.doubted.is_set() and not feed.cleared.is_set():
                continue  # Word of another change came during this check, which may have missed it.
            if granted != feed.patient_ids and not is_first:
                feed.say("resync", reason="access")
            self._hub.grant(feed, granted)
            is_first = False
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(RECHECK_S, identity.expires_at - time.time())):
                    await feed.doubted.wait()

    async def _identify(self, token: str) -> Identity:
        identity = await identify(self._backend, token)
        if identity.user["_id"] != self._feed.user_id:
            raise Unauthorized("This token is another user's. Connect again.")
        return identity
