"""The worker's main loop: take what has arrived, store it, acknowledge it, call the roll."""

import asyncio
import contextlib
import time
from collections.abc import Mapping, Sequence

from ingest import fairness, metrics
from ingest.batch import Batch
from ingest.directory import Directory
from ingest.inbox import Inbox, Message, Subscription
from ingest.redelivery import first_arrivals
from ingest.retry import until_stored
from ingest.roll_call import RollCall
from respinos_core.backend import Backend
from respinos_core.store import overflow

_MOST_A_BATCH = 4_000
# A journaled write costs about the same for one reading as for a hundred, so they gather this long.
_GATHER_S = 0.03
_ROLL_EVERY_S = 0.1
_IDLE_REFRESH_S = 1.0
_OVERFLOW_LOOK_S = 2.0
_STUCK_S = 20.0
# After a longer pause than this, what was not heard may simply not have been listened for.
_PAUSE_S = 5.0


class Pipeline:
    def __init__(self, backend: Backend, inbox: Inbox, held: Mapping[int, Subscription]) -> None:
        self._backend, self._inbox, self._held = backend, inbox, held
        self._directory = Directory(backend.db)
        self._roll_call = RollCall(backend, self._directory)
        self._adopted: dict[int, Subscription] = {}
        self._turned_at = self._awake_since = time.time()
        self._refreshed_at = self._called_at = self._overflow_at = 0.0

    @property
    def stuck(self) -> bool:
        return time.time() - self._turned_at > _STUCK_S

    async def run(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_ROLL_EVERY_S if self._overflow_at else 0):
                    await self._inbox.filled.wait()
            began = time.time()
            await self._turn()
            if len(self._inbox) < _MOST_A_BATCH and time.time() >= self._overflow_at:
                await self._drain_overflow()
            if len(self._inbox) < _MOST_A_BATCH:
                await asyncio.sleep(began + _GATHER_S - time.time())

    async def _turn(self) -> None:
        await until_stored(self._follow_partitions)
        messages = self._inbox.peek(_MOST_A_BATCH)
        if messages or time.time() - self._refreshed_at >= _IDLE_REFRESH_S:
            await self._refresh(messages)
        if messages:
            now, excess = fairness.share_out(messages)
            await self._handle(now)
            if excess:
                await until_stored(fairness.set_aside, self._backend.db, self._directory, excess)
                self._overflow_at = 0.0
            self._inbox.settle(len(messages))
            metrics.LAG.observe(time.time() - messages[0].arrived_ns / 1e9)
        await self._call_the_roll()

    async def _follow_partitions(self) -> None:
        for partition in [p for p, mine in self._adopted.items() if self._held.get(p) is not mine]:
            del self._adopted[partition]
            self._roll_call.give_up(partition)
        # More can be claimed during each wait, and no message may come before its partition's roll.
        while new := self._held.keys() - self._adopted.keys():
            partition = min(new)
            subscription = self._held[partition]
            await self._roll_call.adopt(partition)
            await self._directory.refresh(self._roll_call.devices)
            self._adopted[partition] = subscription

    async def _refresh(self, messages: Sequence[Message]) -> None:
        await until_stored(self._directory.refresh, {message.device_id for message in messages})
        self._refreshed_at = time.time()

    async def _handle(self, messages: Sequence[Message]) -> None:
        known = [message for message in messages if message.device_id in self._directory.devices]
        batch = Batch(self._backend, self._directory, self._roll_call)
        batch.add(messages, await until_stored(first_arrivals, self._backend.db, known))
        await until_stored(batch.store)

    async def _drain_overflow(self) -> None:
        bundle = await until_stored(overflow.oldest, self._backend.db, list(self._adopted))
        if bundle is None:
            self._overflow_at = time.time() + _OVERFLOW_LOOK_S
            return
        messages = fairness.unbundle(bundle)
        await self._refresh(messages)
        await self._handle(messages)
        await until_stored(overflow.remove, self._backend.db, bundle["_id"])
        self._overflow_at = 0.0

    async def _call_the_roll(self) -> None:
        now = time.time()
        if now - self._turned_at > _PAUSE_S:
            self._awake_since = now
        self._turned_at = now
        if now - self._called_at < _ROLL_EVERY_S:
            return
        self._called_at = now
        listening = {
            partition: max(subscription.listening_since, self._awake_since)
            for partition, subscription in self._adopted.items()
            if subscription.connected
        }
        # A device is not silent while a message of its may still be waiting its turn.
        self._roll_call.check(self._inbox.oldest_arrival_s() or now, listening)
        await until_stored(self._roll_call.flush)
