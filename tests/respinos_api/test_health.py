"""`/health`, and what callers get while a part is away."""

import contextlib
import os
import signal

from respinos_api.auth import identity
from respinos_api.health import probe
from respinos_core import clock
from respinos_core.protocol.topics import PARTITIONS
from respinos_core.store import workers
from tests.support import eventually

HEALTH = "http://respinos.test/health"


@contextlib.contextmanager
def frozen(server):
    os.kill(server.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(server.pid, signal.SIGCONT)


async def test_health_is_200_only_with_a_worker_on_every_partition(anonymous, db):
    missing = await anonymous.get(HEALTH)
    assert (missing.status_code, missing.json()["worker"]) == (503, False)
    assert "worker" in missing.json()["detail"]
    soon = clock.now() + 100 * workers.LEASE
    for partition in range(PARTITIONS):
        await workers.claim(db, "w", partition, soon)
    await workers.renew(db, "w", range(PARTITIONS), soon)

    async def healthy():
        return (await anonymous.get(HEALTH)).status_code == 200

    await eventually(healthy)


async def test_a_frozen_database_is_named_and_means_503(clinician, mongod, monkeypatch):
    with monkeypatch.context() as patch, frozen(mongod):
        patch.setattr(probe, "PATIENCE_S", 0.3)
        patch.setattr(identity, "_LOOKUP_TIMEOUT_S", 0.3)
        health, refused = await clinician.get(HEALTH), await clinician.get("/patients")
    assert (health.status_code, health.json()["database"]) == (503, False)
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "5")
    assert (await clinician.get("/patients")).status_code == 200


async def test_a_frozen_broker_is_named(anonymous, broker, monkeypatch):
    monkeypatch.setattr(probe, "PATIENCE_S", 0.3)
    with frozen(broker):
        assert "broker" in (await anonymous.get(HEALTH)).json()["detail"]
