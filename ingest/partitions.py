"""Shares the partitions of the devices among the workers that are alive."""

import logging
from collections.abc import Callable

from ingest import metrics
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

    async def rebalance(self, working: Callable[[], bool]) -> None:
        """Renew the leases, then give up or take partitions to have an even share."""
        db, me, before = self._backend.db, self._worker_id, len(self.held)
        alive = await workers.check_in(db, me, clock.now())
        able = working() and self._backend.mqtt.connected
        listening = [number for number, held in self.held.items() if able and held.connected]
        holders = await workers.renew(db, me, listening, clock.now())
        share = PARTITIONS // len(alive) + (alive.index(me) < PARTITIONS % len(alive))
        mine = [number for number, holder in holders.items() if holder == me]
        for number in [number for number in self.held if number not in mine[:share]]:
            await self.held.pop(number).stop()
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
                self.held[number].start()
        if len(self.held) != before:
            metrics.PARTITIONS.set(len(self.held))
            log.info("holding partitions", extra={"partitions": sorted(self.held)})

    def stop_reading(self) -> None:
        for subscription in self.held.values():
            subscription.stop_reading()

    async def leave(self) -> None:
        """Disconnect, and free the leases so that the next worker need not wait for them."""
        while self.held:
            await self.held.popitem()[1].stop()
        await workers.check_out(self._backend.db, self._worker_id)
