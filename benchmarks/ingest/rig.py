"""A real database and broker with a registered fleet, and the processes under test."""

import asyncio
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import SecretStr
from pymongo import MongoClient

from respinos_cli.local.broker import broker_role, choose_broker, stored_logins
from respinos_cli.local.database import database_role
from respinos_cli.local.supervisor import Role, Supervisor
from respinos_core.broker.logins import device_password
from respinos_core.broker.mosquitto import Listener
from respinos_core.protocol.topics import PARTITIONS, device_prefix
from respinos_core.store import base, devices, patients
from respinos_core.store.migrations import prepare
from tests.support import wait_until
from tests.support.servers import Broker, Mongod

ADMIN = "admin@example.org", "a long benchmark passphrase"


@dataclass(frozen=True)
class Login:
    username: str
    password: str
    prefix: str


class Rig:
    def __init__(self, folder: Path, supervisor: Supervisor, device_count: int) -> None:
        self.folder, self.supervisor, self._key = folder, supervisor, secrets.token_hex(32)
        mongod = Mongod(supervisor, folder / "database")
        mongod.role = database_role(folder / "database", mongod.url("admin"))
        mongod.start()
        self.mongo_url = mongod.url("respinos")
        self.db: Any = MongoClient(self.mongo_url).respinos
        self.logins = asyncio.run(self._register(device_count))
        self.broker = broker = Broker(supervisor, folder / "broker", choose_broker())
        broker.role = broker_role(
            broker.directory,
            [Listener(broker.host, broker.port)],
            broker.password,
            choose_broker(),
            lambda: stored_logins(self.mongo_url, self._key),
        )
        broker.start()

    async def _register(self, count: int) -> list[Login]:
        db = base.connect(self.mongo_url)
        await prepare(db)
        body = {"name": "Simulated", "birth_date": "1960-01-01", "sex": "other", "height_cm": 170}

        async def one() -> Login:
            patient = await patients.create(db, {**body, "simulated": True})
            device = await devices.create(db, "Simulated", patient["_id"])
            password = device_password(SecretStr(self._key), device)
            return Login(device["_id"], password, device_prefix(device["_id"]))

        logins: list[Login] = []
        while len(logins) < count:
            logins += await asyncio.gather(*(one() for _ in range(min(50, count - len(logins)))))
        base.close(db)
        return logins

    def start(self, name: str, *command: str) -> None:
        environment = {
            "RESPINOS_MONGO_URL": self.mongo_url,
            "RESPINOS_MQTT_URL": self.broker.url,
            "RESPINOS_SECRET_KEY": self._key,
            "RESPINOS_ADMIN_EMAIL": ADMIN[0],
            "RESPINOS_ADMIN_PASSWORD": ADMIN[1],
            "RESPINOS_ACCESS_TOKEN_S": "7200",
        }
        self.supervisor.start(Role(name, lambda: list(command), environment=environment))

    def start_worker(self) -> None:
        self.start("ingest", sys.executable, "-m", "respinos_cli", "ingest")
        wait_until(lambda: self.db.partitions.count_documents({"working": True}) == PARTITIONS)


@contextmanager
def rig(device_count: int) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory() as folder, Supervisor(Path(folder)) as supervisor:
        yield Rig(Path(folder), supervisor, device_count)
