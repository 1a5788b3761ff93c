"""Shares the partitions of the devices among the workers that are alive."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial

from ingest.inbox import Inbox, Subscription
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.protocol.topics import PARTITIONS
from respinos_core.store import workers
from respinos_core.store.base import new_id

log = logging.getLogger(__name__)


class Partitions:
    """Leases only divide the work. Were two workers to hold one partition, nothing would double."""

    def __init__(self, backend: Backend, inbox: Inbox) -> None:
        self._backend, self._inbox = backend, inbox
        self._worker_id = new_id()
        self.held: dict[int, Subscription] = {}
        self._renewed_at = self._able_at = clock.now()
        self._stopping: set[asyncio.Task[None]] = set()

    async def rebalance(self, working: Callable[[], bool]) -> None:
        """Renew the leases, then give up or take partitions to have an even share."""
        db, me, before = self._backend.db, self._worker_id, len(self.held)
        able = working() and self._backend.mqtt.connected
        if able:
            self._able_at = clock.now()
        elif clock.now() - self._able_at > workers.LEASE and await workers.count_working(db):
            # Stuck, or cut off from the broker, while another worker is not.
            await self.leave()
            return
        alive = await workers.check_in(db, me, clock.now())
        listening = [number for number, held in self.held.items() if able and held.connected]
        now = clock.now()
        holders = await workers.renew(db, me, listening, now)
        self._renewed_at = now
        share = PARTITIONS // len(alive) + (alive.index(me) < PARTITIONS % len(alive))
        mine = [number for number, holder in holders.items() if holder == me]
        for number in [number for number in self.held if number not in mine[:share]]:
            self._drop(number)
        await asyncio.gather(*self._stopping)
        for number in mine[share:]:
            await workers.release(db, me, number)
        del mine[share:]
        for number in range(PARTITIONS):
            free = number not in holders and len(mine) < share
            if free and await workers.claim(db, me, number, clock.now()):
                mine.append(number)
        for number in mine:
            if number not in self.held:
                self.held[number] = Subscription(self._backend.settings, number, self._inbox)
                self.held[number].on_disconnect(partial(self._drop_if_lapsed, number))
                self.held[number].start()
        if len(self.held) != before:
            log.info("holding partitions", extra={"partitions": sorted(self.held)})

    def stop_reading(self) -> None:
        for subscription in self.held.values():
            subscription.stop_reading()

    async def leave(self) -> None:
        """Disconnect, and free the leases so that the next worker need not wait for them."""
        for number in list(self.held):
            self._drop(number)
        await asyncio.gather(*self._stopping)
        await workers.check_out(self._backend.db, self._worker_id)

    def _drop_if_lapsed(self, number: int) -> None:
        """Connecting again without a lease would take the session from its new holder."""
        if clock.now() - self._renewed_at >= workers.LEASE:
            self._drop(number)

    def _drop(self, number: int) -> None:
        if (subscription := self.held.pop(number, None)) is not None:
            stopping = asyncio.create_task(subscription.stop())
            self._stopping.add(stopping)
            stopping.add_done_callback(self._stopping.discard)
