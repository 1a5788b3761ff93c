"""Both brokers, and an installation's worth of devices, users and patients."""

import asyncio

import pytest

from respinos_core.broker import logins
from respinos_core.protocol.topics import device_prefix
from respinos_core.store.base import new_id, new_short_id
from tests.support.mqtt import Peer
from tests.support.requirements import require_mosquitto
from tests.support.servers import Broker


@pytest.fixture(params=["mosquitto", "amqtt"])
def broker(request, tmp_path):
    from respinos_cli.local.supervisor import Supervisor

    program = require_mosquitto() if request.param == "mosquitto" else None
    with Supervisor(tmp_path) as supervisor:
        server = Broker(supervisor, tmp_path / "a folder with spaces", program)
        yield server
        server.kill()


class Site:
    def __init__(self, backend, broker, peers):
        self.backend, self.db, self.key = backend, backend.db, backend.settings.secret_key
        self.broker, self._peers = broker, peers

    async def connect(self, username, password, **options):
        port = self.broker.ws_port if options.get("websocket") else self.broker.port
        peer = await asyncio.to_thread(Peer, self.broker.host, port, username, password, **options)
        self._peers.append(peer)
        return peer

    async def as_backend(self, **options):
        return await self.connect(self.broker.username, self.broker.password, **options)

    async def add_device(self):
        """Its login, and its topic prefix."""
        device = {"_id": new_short_id(), "secret_nonce": new_id(), "deleted_at": None}
        await self.db.devices.insert_one(device)
        await logins.sync_device(self.backend, device["_id"])
        login = device["_id"], logins.device_password(self.key, device)
        return login, device_prefix(device["_id"])

    async def add_user(self, role, patient=None):
        """Its id and its login. `patient` is the id of a new patient whom the user may see."""
        user = {"_id": new_id(), "email": f"{new_id()}@example.org", "role": role}
        user["mqtt_nonce"] = new_id()
        await self.db.users.insert_one(user)
        if patient:
            link = (
                {"user_id": user["_id"]} if role == "patient" else {"clinician_ids": [user["_id"]]}
            )
            await self.db.patients.insert_one({"_id": patient, **link})
        await logins.sync_user(self.backend, user["_id"])
        return user["_id"], logins.user_login(self.key, user)


@pytest.fixture
def site(backend, broker):
    peers = []
    yield Site(backend, broker, peers)
    for peer in peers:
        peer.client.disconnect()
    for peer in peers:
        peer.close()
