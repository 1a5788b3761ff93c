"""Shares the partitions of the devices among the workers that are alive."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial

from ingest.inbox import Inbox, Subscription
from respinos_core import clock
from respinos_core.backend import Backend
from respinos_core.mqtt.link import Link
from respinos_core.protocol.topics import PARTITIONS
from respinos_core.store import workers
from respinos_core.store.base import new_id

log = logging.getLogger(__name__)

# A lease is renewed every half second, so a stall a little shorter than one can lose it.
_STALL_S = workers.LEASE.total_seconds() - 1
_HAND_OVER_S = 1.0


class _Leased(Subscription):
    """Takes nothing that the broker may by now have handed to another worker as well."""

    dropped = False
    notice_stall: Callable[[], None]

    def _receive(self, link: Link, topic: str, payload: bytes, flags: int, mid: int) -> None:
        self.notice_stall()
        if not (self.dropped and mid):
            super()._receive(link, topic, payload, flags, mid)


class Partitions:
    """Were two workers to hold one partition, only a message with no identity could double."""

    def __init__(self, backend: Backend, inbox: Inbox) -> None:
        self._backend, self._inbox = backend, inbox
        self._worker_id = new_id()
        self.held: dict[int, _Leased] = {}
        self._renewed_at = self._able_at = clock.now()
        self._awake_at = time.monotonic()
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
        await self._finish_with(mine[share:])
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
                self._subscribe(number)
        if len(self.held) != before:
            log.info("holding partitions", extra={"partitions": sorted(self.held)})

    def notice_stall(self) -> None:
        """Call it often. After a freeze, what the sockets hold may be an heir's by now."""
        now = time.monotonic()
        if now - self._awake_at > _STALL_S:
            for number in list(self.held):
                self._drop(number)
        self._awake_at = now

    def stop_reading(self) -> None:
        for subscription in self.held.values():
            subscription.stop_reading()

    async def leave(self) -> None:
        """Disconnect, and free the leases so that the next worker need not wait for them."""
        for number in list(self.held):
            self._drop(number)
        await asyncio.gather(*self._stopping)
        await workers.check_out(self._backend.db, self._worker_id)

    def _subscribe(self, number: int) -> None:
        subscription = self.held[number] = _Leased(self._backend.settings, number, self._inbox)
        subscription.notice_stall = self.notice_stall
        subscription.on_disconnect(partial(self._drop_if_lapsed, number))
        subscription.start()

    async def _finish_with(self, numbers: list[int]) -> None:
        """Store what has come first, or the next holder could store a bare message again."""
        leaving = [self.held[number] for number in numbers if number in self.held]
        for subscription in leaving:
            subscription.stop_reading()
        began = time.time()
        while leaving and time.time() - began < _HAND_OVER_S:
            if (self._inbox.oldest_arrival_s() or began) >= began:
                return
            await asyncio.sleep(0.02)

    def _drop_if_lapsed(self, number: int) -> None:
        """Connecting again without a lease would take the session from its new holder."""
        if clock.now() - self._renewed_at >= workers.LEASE:
            self._drop(number)

    def _drop(self, number: int) -> None:
        if (subscription := self.held.pop(number, None)) is not None:
            subscription.dropped = True
            stopping = asyncio.create_task(subscription.stop())
            self._stopping.add(stopping)
            stopping.add_done_callback(self._stopping.discard)
