"""A backend of several processes, each of which can be killed, frozen or cut off."""

import os
import secrets
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pymongo import MongoClient

from benchmarks.faults.proxy import Proxy
from benchmarks.faults.replica_set import ReplicaSet
from respinos_cli.local.broker import choose_broker, mqtt_url
from respinos_cli.local.ports import LOOPBACK, accepts, free_port
from respinos_cli.local.supervisor import Role, Supervisor
from respinos_core import clock
from respinos_core.protocol.topics import PARTITIONS
from tests.support import Stack, wait_until
from tests.support.servers import Broker

WORKERS, APIS = ("worker-1", "worker-2"), ("api-1", "api-2")
_PATIENCE_S = 180


class Cluster:
    """Nothing is restarted for it: what a fault stops stays down until `start`."""

    def __init__(self, folder: Path, supervisor: Supervisor, members: int) -> None:
        self.folder, self.supervisor = folder, supervisor
        self.secret_key = secrets.token_hex(32)
        self.database = ReplicaSet(folder, members)
        self.db: Any = MongoClient(self.database.url, tz_aware=True, connect=False).respinos
        # Its logins are not written from MongoDB at its start, so the workers have to mend them.
        self.broker = Broker(supervisor, folder / "broker", choose_broker())
        self.roles = {**self.database.roles, "broker": self.broker.role}
        self.links = dict(self.database.links)
        """The way to each database member, and each other process's way to the broker."""
        # A stack that is never started is a client of whatever listens on its port.
        self.apis = {name: Stack(folder / name) for name in APIS}
        self.api = self.apis[APIS[0]]
        self.metrics_ports = {name: free_port() for name in WORKERS}
        for name, port in self.metrics_ports.items():
            self._add_backend(name, port, ["ingest"], RESPINOS_METRICS_PORT=str(port))
        for name, api in self.apis.items():
            self._add_backend(name, api.port, ["api", "--port", str(api.port)])

    def start(self, *names: str) -> None:
        self.supervisor.start(*(self.roles[name] for name in names))

    def stop(self, name: str) -> None:
        self.supervisor.stop(name)

    def kill(self, name: str) -> None:
        self.supervisor.stop(name, signal.SIGKILL)

    def freeze(self, name: str) -> None:
        os.kill(self.supervisor.pid(name), signal.SIGSTOP)

    def thaw(self, name: str) -> None:
        os.kill(self.supervisor.pid(name), signal.SIGCONT)

    def wait_until_well(self, workers: int = len(WORKERS)) -> None:
        """Until the API is healthy, and this many workers have equal shares."""

        def shared() -> bool:
            held = self.db.partitions.find({"working": True, "until": {"$gt": clock.now()}})
            holders = [lease["worker"] for lease in held]
            shares = [holders.count(holder) for holder in set(holders)]
            return shares == [PARTITIONS // workers] * workers

        wait_until(lambda: self.api.healthy() and shared(), _PATIENCE_S, "a healthy backend")

    def _add_backend(self, name: str, port: int, arguments: list[str], **own: str) -> None:
        link = self.links[name] = Proxy(self.broker.port)
        environment = {
            "RESPINOS_MONGO_URL": self.database.url,
            "RESPINOS_MQTT_URL": mqtt_url(link.address, self.broker.password),
            "RESPINOS_PUBLIC_MQTT_URL": f"mqtt://{LOOPBACK}:{self.broker.port}",
            "RESPINOS_SECRET_KEY": self.secret_key,
            "RESPINOS_ADMIN_EMAIL": Stack.admin_email,
            "RESPINOS_ADMIN_PASSWORD": Stack.admin_password,
            "RESPINOS_ACCESS_TOKEN_S": "86400",
            **own,
        }
        command = [sys.executable, "-m", "respinos_cli", *arguments]
        self.roles[name] = Role(name, command.copy, partial(accepts, LOOPBACK, port), environment)


@contextmanager
def running_cluster(members: int, folder: Path | None = None) -> Iterator[Cluster]:
    """In `folder`, which then keeps the logs, or else in a temporary one."""
    with ExitStack() as held:
        folder = folder or Path(held.enter_context(tempfile.TemporaryDirectory()))
        cluster = Cluster(folder, held.enter_context(Supervisor(folder)), members)
        try:
            cluster.database.start(cluster.supervisor)
            cluster.start("broker", *WORKERS, *APIS)
            cluster.wait_until_well()
            yield cluster
        finally:
            cluster.db.client.close()
            for api in cluster.apis.values():
                api.__exit__()
            for name in reversed(cluster.roles):
                cluster.kill(name)
            for link in cluster.links.values():
                link.close()
