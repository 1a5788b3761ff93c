"""Asks the database, the broker and the workers whether they answer, and never waits long."""

import asyncio
import secrets
from collections.abc import Callable, Coroutine
from typing import Any

from respinos_core.backend import Backend
from respinos_core.protocol import topics
from respinos_core.store import base, workers

PATIENCE_S = 2.0


class Probe:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._echo_topic = f"{topics.ROOT}/api/echo/{secrets.token_hex(8)}"
        self._asking: dict[str, asyncio.Task[bool]] = {}

    async def parts(self) -> dict[str, bool]:
        questions = {"database": self._database, "broker": self._broker, "worker": self._worker}
        tasks = {part: self._ask(part, question) for part, question in questions.items()}
        await asyncio.wait(tasks.values(), timeout=PATIENCE_S)
        return {part: task.done() and task.result() for part, task in tasks.items()}

    def _ask(
        self, part: str, question: Callable[[], Coroutine[Any, Any, bool]]
    ) -> asyncio.Task[bool]:
        """Callers share a question that is still open: each would hold a thread of the driver."""
        if part not in self._asking or self._asking[part].done():
            self._asking[part] = asyncio.create_task(question())
        return self._asking[part]

    async def _database(self) -> bool:
        try:
            await base.ping(self._backend.db)
        except base.StoreUnavailable:
            return False
        return True

    async def _worker(self) -> bool:
        try:
            return await workers.healthy(self._backend.db)
        except base.StoreUnavailable:
            return False

    async def _broker(self) -> bool:
        """A round trip, as the connection to a frozen broker looks sound for a while."""
        mqtt, heard = self._backend.mqtt, asyncio.Event()
        if not mqtt.connected:
            return False
        unsubscribe = await mqtt.subscribe(self._echo_topic, lambda _topic, _body: heard.set())
        try:
            mqtt.publish(self._echo_topic, b"?")
            await asyncio.wait_for(heard.wait(), PATIENCE_S)
        except TimeoutError:
            return False
        finally:
            unsubscribe()
        return True
