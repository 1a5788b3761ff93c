"""Runs the worker's duties side by side, and winds them down in order."""

import asyncio
import contextlib
import gc
import logging
import signal
import time
from collections.abc import Coroutine
from functools import partial
from typing import Any

from prometheus_client import start_http_server

from ingest import metrics
from ingest.delivery import Courier
from ingest.housekeeping import keep_house
from ingest.inbox import Inbox
from ingest.judge import Judge
from ingest.partitions import Partitions
from ingest.pipeline import Pipeline
from ingest.retry import repeat, until_stored
from ingest.timers import run_timers
from respinos_core import clock
from respinos_core.backend import Backend, open_backend
from respinos_core.broker.logins import keep_in_step
from respinos_core.settings import Settings
from respinos_core.store.base import StoreUnavailable
from respinos_core.store.migrations import prepare

log = logging.getLogger(__name__)

_WIND_DOWN_S = 3.0
_JUDGE_STUCK_S = 30.0


class Worker:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._inbox = Inbox()
        self._partitions = Partitions(backend, self._inbox)
        self._pipeline = Pipeline(backend, self._inbox, self._partitions.held)
        self._judge, self._courier = Judge(backend), Courier(backend.db)
        self._judged_at = time.monotonic()

    async def run(self, stop: asyncio.Event) -> None:
        """Work until `stop` is set. A duty that dies ends the worker, for its supervisor to see."""
        metrics.BACKLOG.set_function(self._inbox.__len__)
        metrics.PARTITIONS.set_function(self._partitions.held.__len__)
        tasks = [asyncio.create_task(work) for work in (self._work(), stop.wait())]
        try:
            await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            if tasks[0].done():
                tasks[0].result()
            await self._finish_waiting_messages()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self._judge.stop()
            await self._courier.stop(_WIND_DOWN_S)
            with contextlib.suppress(StoreUnavailable, TimeoutError):
                await asyncio.wait_for(self._partitions.leave(), _WIND_DOWN_S)

    async def _work(self) -> None:
        backend = self._backend
        await until_stored(prepare, backend.db)
        duties: list[Coroutine[Any, Any, object]] = [
            self._pipeline.run(),
            repeat(partial(self._partitions.rebalance, self._working), 0.5),
            repeat(self._notice_stall, 0.25),
            repeat(self._judge_round, 0.04),
            repeat(partial(run_timers, backend), 0.5),
            repeat(self._courier.dispatch, 0.5),
            repeat(self._keep_house, 1),
            keep_in_step(backend),
        ]
        async with asyncio.TaskGroup() as group:
            for duty in duties:
                group.create_task(duty)

    def _working(self) -> bool:
        return not self._pipeline.stuck and time.monotonic() - self._judged_at < _JUDGE_STUCK_S

    async def _notice_stall(self) -> None:
        self._partitions.notice_stall()

    async def _judge_round(self) -> bool:
        more = await self._judge.round()
        self._judged_at = time.monotonic()
        return more

    async def _keep_house(self) -> None:
        if 0 in self._partitions.held:
            await keep_house(self._backend, clock.now())
            await asyncio.sleep(60)

    async def _finish_waiting_messages(self) -> None:
        """What is not finished in time is not acknowledged, so the broker hands it on."""
        self._partitions.stop_reading()
        deadline = time.monotonic() + _WIND_DOWN_S
        while len(self._inbox) and time.monotonic() < deadline:
            await asyncio.sleep(0.02)


async def serve(settings: Settings) -> None:
    """Run one worker until SIGINT or SIGTERM."""
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with contextlib.suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    if settings.metrics_port:
        start_http_server(settings.metrics_port, settings.metrics_host)
    # A batch is thousands of short-lived objects in no cycle; by default each few hundred of them
    # would start a collection.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    async with open_backend(settings) as backend:
        log.info("the worker has started")
        await Worker(backend).run(stop)
    log.info("the worker has stopped")
