"""A broker connection that reconnects and resubscribes by itself. It never logs a payload."""

import asyncio
import contextlib
import logging
import secrets
import ssl
from collections.abc import Callable
from functools import lru_cache
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.matcher import MQTTMatcher
from paho.mqtt.reasoncodes import ReasonCode

from respinos_core.mqtt.link import Link

log = logging.getLogger(__name__)

Handler = Callable[[str, bytes], None]

_KEEPALIVE_S = 10
_TOPICS_REMEMBERED = 32_768
_ANSWER_TIMEOUT_S = 5.0
# Short, because what devices publish before a worker is back has to be resent.
_FIRST_RETRY_S, _LAST_RETRY_S = 0.05, 0.5


class MqttClient:
    """Call it from the event loop only. Handlers run on the loop and must not block."""

    persistent = False
    """Whether the broker keeps the session, and the subclass acknowledges messages itself."""

    def __init__(self, url: str, client_id: str | None = None, ca_file: str | None = None) -> None:
        self._url = urlsplit(url)
        if self._url.scheme not in ("mqtt", "mqtts") or not self._url.hostname:
            raise ValueError("RESPINOS_MQTT_URL must look like mqtt://user:password@host:1883")
        secure = self._url.scheme == "mqtts"
        self._tls = ssl.create_default_context(cafile=ca_file) if secure else None
        self.host, self.port = self._url.hostname, self._url.port or (8883 if secure else 1883)
        self._client_id = client_id or f"respinos-{secrets.token_hex(12)}"
        self._handlers: dict[str, list[Handler]] = {}
        self._matcher: Any = MQTTMatcher()  # type: ignore[no-untyped-call]
        self._matching = lru_cache(_TOPICS_REMEMBERED)(lambda t: [*self._matcher.iter_match(t)])
        self._on_connect: list[Callable[[], None]] = []
        self._on_disconnect: list[Callable[[], None]] = []
        self._answers: dict[int, asyncio.Future[bool]] = {}
        self._ready = asyncio.Event()
        self._link: Link | None = None
        self._task: asyncio.Task[None] | None = None

    @property
    def connected(self) -> bool:
        """True once the broker has accepted the login and every subscription."""
        return self._ready.is_set() and self._link is not None and not self._link.closed.is_set()

    def start(self) -> None:
        self._task = asyncio.create_task(self._stay_connected())

    async def stop(self) -> None:
        if self._link is not None:
            self._link.session.disconnect()
            self._link.flush()
        if self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def wait_connected(self, timeout_s: float) -> bool:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._ready.wait(), timeout_s)
        return self.connected

    def on_connect(self, callback: Callable[[], None]) -> None:
        self._on_connect.append(callback)

    def on_disconnect(self, callback: Callable[[], None]) -> None:
        self._on_disconnect.append(callback)

    def publish(self, topic: str, payload: bytes | str, qos: int = 0, retain: bool = False) -> bool:
        """Send now or not at all: nothing is kept for a later connection. False when offline."""
        if self._link is None:
            return False
        if qos or retain or isinstance(payload, str):
            self._link.session.publish(topic, payload, qos, retain)
        else:
            self._link.publish_at_most_once(topic, payload)
        return True

    async def subscribe(self, topic_filter: str, handler: Handler) -> Callable[[], None]:
        """Return the way to unsubscribe, once the broker has answered or at once when offline."""
        handlers = self._handlers.setdefault(topic_filter, [])
        self._matcher[topic_filter] = handlers
        self._matching.cache_clear()
        handlers.append(handler)

        def unsubscribe() -> None:
            if handler in handlers:
                handlers.remove(handler)
                if not handlers:
                    del self._handlers[topic_filter], self._matcher[topic_filter]
                    if self._link is not None:
                        self._link.session.unsubscribe(topic_filter)

        if (link := self._link) is not None:
            try:
                await self._request(link, [topic_filter])
            except OSError:
                link.transport.abort()  # The next connection subscribes again.
            except asyncio.CancelledError:
                unsubscribe()
                raise
        return unsubscribe

    def _filters(self) -> list[str]:
        return list(self._handlers)

    def _receive(self, link: Link, topic: str, payload: bytes, flags: int, mid: int) -> None:
        for handler in [h for found in self._matching(topic) for h in found]:
            try:
                handler(topic, payload)
            except Exception:
                log.exception("a message handler failed")
        if mid:
            link.acknowledge(mid)

    async def _stay_connected(self) -> None:
        retry_s, last_fault = _FIRST_RETRY_S, ""
        while True:
            link = Link(self._client_id, self.persistent, self._receive)
            try:
                await self._connect(link)
                retry_s, last_fault = _FIRST_RETRY_S, ""
                await self._keep_alive(link)
            except OSError as error:
                if (fault := str(error) or type(error).__name__) != last_fault:
                    log.warning("cannot use the broker at %s:%s: %s", self.host, self.port, fault)
                last_fault = fault
            finally:
                self._forget(link)
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    async def _connect(self, link: Link) -> None:
        loop, session = asyncio.get_running_loop(), link.session
        if self._url.username:
            session.username_pw_set(unquote(self._url.username), unquote(self._url.password or ""))
        session.on_connect = lambda _c, _u, _f, reason, _p: self._answered(0, [reason])
        session.on_subscribe = lambda _c, _u, mid, reasons, _p: self._answered(mid, reasons)
        async with asyncio.timeout(_ANSWER_TIMEOUT_S):
            await loop.create_connection(lambda: link, self.host, self.port, ssl=self._tls)
        session.connect(self.host, self.port, _KEEPALIVE_S)
        await self._await_answer(link, 0, "the login")
        self._link = link
        if filters := self._filters():
            await self._request(link, filters)
        self._ready.set()
        for callback in self._on_connect:
            callback()

    async def _keep_alive(self, link: Link) -> None:
        while not link.closed.is_set():
            link.session.loop_misc()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await link.closed.wait()

    def _forget(self, link: Link) -> None:
        was_ready = self._ready.is_set()
        self._link = None
        self._ready.clear()
        if hasattr(link, "transport"):
            link.transport.abort()
        link.closed.set()
        for callback in self._on_disconnect if was_ready else ():
            callback()

    async def _request(self, link: Link, filters: list[str]) -> None:
        _, mid = link.session.subscribe([(topic_filter, 1) for topic_filter in filters])
        if mid is None:
            raise ConnectionError("the connection closed")
        await self._await_answer(link, mid, "a subscription")

    async def _await_answer(self, link: Link, mid: int, what: str) -> None:
        answer = self._answers[mid] = asyncio.get_running_loop().create_future()
        closed = asyncio.ensure_future(link.closed.wait())
        try:
            either: list[asyncio.Future[Any]] = [answer, closed]
            await asyncio.wait(either, timeout=_ANSWER_TIMEOUT_S, return_when="FIRST_COMPLETED")
        finally:
            closed.cancel()
            self._answers.pop(mid, None)
        if not answer.done():
            raise ConnectionError(f"it did not answer {what}")
        if not answer.result():
            raise ConnectionError(f"it refused {what}")

    def _answered(self, mid: int, reasons: list[ReasonCode]) -> None:
        if (answer := self._answers.pop(mid, None)) is not None:
            answer.set_result(not any(reason.is_failure for reason in reasons))
