"""Leases on the partitions, when a worker can no longer renew them."""

from datetime import timedelta

from ingest.inbox import Inbox
from ingest.partitions import Partitions
from respinos_core import clock
from tests.support import eventually


async def test_worker_cut_off_from_the_database_does_not_fight_its_heir(backend, monkeypatch):
    cut_off, heir = Partitions(backend, Inbox()), Partitions(backend, Inbox())

    def listening(partitions):
        return sum(subscription.connected for subscription in partitions.held.values())

    try:
        await cut_off.rebalance(lambda: True)
        await eventually(lambda: listening(cut_off) == 16)
        later = clock.now() + timedelta(seconds=6)
        monkeypatch.setattr(clock, "now", lambda: later)
        await heir.rebalance(lambda: True)
        await eventually(lambda: listening(heir) == 16 and not cut_off.held)
    finally:
        await cut_off.leave()
        await heir.leave()
