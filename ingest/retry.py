"""Waits out a database that is away, since nothing may be acknowledged without it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import NoReturn, TypeVar, TypeVarTuple

from ingest import metrics
from respinos_core.store.base import StoreUnavailable

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_RETRY_S = 0.5


async def until_stored(
    step: Callable[[*Arguments], Awaitable[Result]], *arguments: *Arguments
) -> Result:
    """Run a step that is safe to repeat until the database lets it through."""
    warned = False
    while True:
        try:
            return await step(*arguments)
        except StoreUnavailable as error:
            metrics.STORE_FAULTS.inc()
            if not warned:
                log.warning("waiting for the database", extra={"cause": type(error).__name__})
            warned = True
        await asyncio.sleep(_RETRY_S)


async def repeat(duty: Callable[[], Awaitable[object]], pause_s: float) -> NoReturn:
    """Do a duty for ever: again at once while it returns true, else after the pause."""
    while True:
        try:
            if await until_stored(duty):
                continue
        except Exception:
            log.exception("a duty failed, and will be tried again")
            await asyncio.sleep(_RETRY_S)
        await asyncio.sleep(pause_s)
