"""A worker in this process, on a real database and broker, and a device that anyone could write."""

import asyncio
import contextlib
import json

import pytest

from tests.support import eventually


class Ward:
    """One clinician, one patient with a login, and one admin."""

    def __init__(self, backend):
        self.backend, self.db = backend, backend.db

    async def open(self):
        from respinos_core.store import users

        self.nurse, self.login, self.admin = [
            await users.create(self.db, f"{role}@example.org", role, role, "unused")
            for role in ("clinician", "patient", "admin")
        ]
        self.patient = await self.admit(user_id=self.login["_id"])
        return self

    async def admit(self, **fields):
        from respinos_core.store import patients

        body = {"name": "Simulated A", "birth_date": "1960-01-01", "sex": "male", "height_cm": 170}
        return await patients.create(
            self.db, {**body, "clinician_ids": [self.nurse["_id"]], **fields}
        )

    async def set_limits(self, **limits):
        from respinos_core.store import patients

        self.patient = await patients.update(self.db, self.patient["_id"], {"limits": limits})

    async def readings(self, patient=None):
        from respinos_core.store import readings

        patient_id = (patient or self.patient)["_id"]
        return [each async for each in readings.stream(self.db, patient_id, None, None)]

    async def alerts(self, patient=None, **equal):
        query = {"patient_id": (patient or self.patient)["_id"], "withdrawn": False, **equal}
        return await self.db.alerts.find(query).sort("started_at").to_list(None)

    async def inbox(self, user=None):
        found = self.db.notifications.find({"user_id": (user or self.nurse)["_id"]})
        return [entry["kind"] for entry in await found.sort("created_at").to_list(None)]


@pytest.fixture
async def ward(backend):
    return await Ward(backend).open()


@pytest.fixture
def run_worker(backend):
    """`async with run_worker():` has a worker that holds its share of the partitions."""
    from ingest.worker import Worker
    from respinos_core.store import workers

    @contextlib.asynccontextmanager
    async def running():
        stop = asyncio.Event()
        task = asyncio.create_task(Worker(backend).run(stop))
        try:
            await eventually(lambda: task.result() if task.done() else workers.healthy(backend.db))
            yield task
        finally:
            stop.set()
            with contextlib.suppress(asyncio.CancelledError):
                await task

    return running


@pytest.fixture
async def worker(run_worker):
    async with run_worker():
        yield


class Sender:
    """Publishes under a device's own login, and gathers its receipts."""

    def __init__(self, device, client, prefix):
        self.id, self.client, self.prefix = device["_id"], client, prefix
        self.receipts = []

    def send(self, body, channel="vitals", retain=False):
        payload = json.dumps(body) if isinstance(body, dict) else body
        assert self.client.publish(f"{self.prefix}/{channel}", payload, 1, retain)

    def reading(self, seq, ts=None, stream="s", **values):
        timed = {} if ts is None else {"ts": ts}
        self.send({"payload": values or {"HR": 70}, "stream": stream, "seq": seq, **timed})

    async def receipted(self, seqs, stream="s"):
        def covered():
            ranges = [pair for r in self.receipts if r["stream"] == stream for pair in r["seqs"]]
            return {n for first, last in ranges for n in range(first, last + 1)} >= set(seqs)

        await eventually(covered, what="receipts")


@pytest.fixture
async def connect_device(ward, broker):
    from respinos_core.broker import logins
    from respinos_core.mqtt.client import MqttClient
    from respinos_core.protocol.topics import device_prefix
    from respinos_core.store import devices

    clients = []

    async def connect(patient=None):
        device = await devices.create(ward.db, "Test device", (patient or ward.patient)["_id"])
        await logins.sync_device(ward.backend, device["_id"])
        password = logins.device_password(ward.backend.settings.secret_key, device)
        client = MqttClient(f"mqtt://{device['_id']}:{password}@{broker.host}:{broker.port}")
        sender = Sender(device, client, device_prefix(device["_id"]))
        await client.subscribe(
            f"{sender.prefix}/receipts", lambda _, raw: sender.receipts.append(json.loads(raw))
        )
        client.start()
        clients.append(client)
        assert await client.wait_connected(30)
        return sender

    yield connect
    for client in clients:
        await client.stop()


@pytest.fixture
async def device(connect_device):
    return await connect_device()
