"""A MongoDB replica set whose members are reached, by clients and each other, through proxies."""

import contextlib
from functools import partial
from pathlib import Path
from typing import Any

from pymongo import MongoClient
from pymongo.errors import PyMongoError

from benchmarks.faults.proxy import Proxy
from respinos_cli.local.database import database_role
from respinos_cli.local.ports import LOOPBACK, accepts, free_port
from respinos_cli.local.supervisor import Role, Supervisor
from tests.support import wait_until

_NAME = "faults"
# An election takes 10 s by default, which would leave time for few faults.
_QUICK_ELECTIONS = {"electionTimeoutMillis": 3_000, "heartbeatIntervalMillis": 500}


class ReplicaSet:
    def __init__(self, folder: Path, size: int) -> None:
        self._ports = {f"database-{n + 1}": free_port() for n in range(size)}
        self.links = {name: Proxy(port) for name, port in self._ports.items()}
        self.roles = {name: self._role(name, folder / name) for name in self._ports}
        hosts = ",".join(link.address for link in self.links.values())
        self.url = f"mongodb://{hosts}/respinos?replicaSet={_NAME}"

    def start(self, supervisor: Supervisor) -> None:
        roles = self.roles.values()
        supervisor.start(
            *(
                Role(r.name, r.command, partial(accepts, LOOPBACK, self._ports[r.name]))
                for r in roles
            )
        )
        members = [{"_id": n, "host": link.address} for n, link in enumerate(self.links.values())]
        config = {"_id": _NAME, "members": members, "settings": _QUICK_ELECTIONS}
        self.command("database-1", "replSetInitiate", config, patience_s=120)
        wait_until(self.primary, 120, "a primary")

    def command(self, member: str, *command: Any, patience_s: float = 30, **options: Any) -> Any:
        client: Any = MongoClient(
            LOOPBACK, self._ports[member], directConnection=True, timeoutMS=patience_s * 1000
        )
        with client:
            return client.admin.command(*command, **options)

    def primary(self) -> str | None:
        return next((name for name in self.roles if self._is(name, "isWritablePrimary")), None)

    def step_down(self) -> bool:
        """Forced, so that writes which no secondary has yet are rolled back."""
        with contextlib.suppress(PyMongoError):
            if primary := self.primary():
                self.command(primary, "replSetStepDown", 3, force=True, patience_s=5)
                return True
        return False

    def _is(self, member: str, state: str) -> bool:
        with contextlib.suppress(PyMongoError):
            if accepts(LOOPBACK, self._ports[member]):
                return bool(self.command(member, "hello", patience_s=1).get(state))
        return False

    def _role(self, name: str, folder: Path) -> Role:
        alone = database_role(folder, f"mongodb://{LOOPBACK}:{self._ports[name]}", cache_gb=0.25)

        def command() -> list[str]:
            # Logins would need a key file too, and the data is simulated and thrown away.
            return [
                *(word for word in alone.command() if word != "--auth"),
                *("--replSet", _NAME, "--oplogSize", "200"),
                *("--setParameter", "shutdownTimeoutMillisForSignaledShutdown=500"),
            ]

        # A member finds itself through its proxy, which must stay whole until it has.
        return Role(name, command, partial(self._is, name, "setName"))
