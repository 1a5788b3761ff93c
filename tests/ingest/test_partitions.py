"""How partitions pass from one worker to another."""

import asyncio
from datetime import timedelta

from ingest.inbox import Inbox
from ingest.partitions import Partitions
from respinos_core import clock
from respinos_core.store import workers
from tests.support import eventually


def listening(partitions):
    return sum(subscription.connected for subscription in partitions.held.values())


async def test_worker_cut_off_from_the_database_does_not_fight_its_heir(backend, monkeypatch):
    monkeypatch.setattr("ingest.partitions._STALL_S", 3_600)
    cut_off, heir = Partitions(backend, Inbox()), Partitions(backend, Inbox())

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


async def test_worker_stores_what_it_has_taken_before_it_hands_over(backend, device, monkeypatch):
    monkeypatch.setattr("ingest.partitions._STALL_S", 3_600)
    monkeypatch.setattr("ingest.partitions._HAND_OVER_S", 3_600)
    inbox = Inbox()
    partitions = Partitions(backend, inbox)
    try:
        await partitions.rebalance(lambda: True)
        await eventually(lambda: listening(partitions) == 16)
        device.send({"payload": {"HR": 70}})
        await eventually(lambda: len(inbox))
        await workers.check_in(backend.db, "newcomer", clock.now() + timedelta(hours=1))
        handing_over = asyncio.create_task(partitions.rebalance(lambda: True))
        await asyncio.wait([handing_over], timeout=0.5)
        assert len(partitions.held) == 16
        inbox.settle(1)
        await handing_over
        assert len(partitions.held) == 8
    finally:
        await partitions.leave()
