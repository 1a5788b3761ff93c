"""One data directory: its secrets, its remembered ports, and the database that belongs to it."""

import json
import os
from pathlib import Path

from respinos_cli.local import CannotStart, ports, secret_files
from respinos_cli.local.database import database_role, mongo_url
from respinos_cli.local.supervisor import Supervisor


class Installation:
    """RESPINOS_SECRET_KEY and RESPINOS_MONGO_URL, when set, replace what the directory holds."""

    def __init__(self, data_dir: Path) -> None:
        self.data_dir = data_dir.absolute()
        self.secrets_dir = self.data_dir / "secrets"
        self._ports_file = self.data_dir / "ports.json"

    def secret(self, name: str, size_bytes: int = 32) -> str:
        return secret_files.kept(self.secrets_dir / name, size_bytes)

    @property
    def exists(self) -> bool:
        return self.secrets_dir.is_dir()

    @property
    def secret_key(self) -> str:
        return os.environ.get("RESPINOS_SECRET_KEY") or self.secret(secret_files.SECRET_KEY)

    @property
    def mongo_url(self) -> str:
        """Valid while the database runs."""
        return os.environ.get("RESPINOS_MONGO_URL") or mongo_url(
            ports.address(ports.LOOPBACK, self._ports().get("database", 0)),
            self.secret(secret_files.MONGO_PASSWORD),
        )

    def port(self, name: str, host: str, usual: int | None = None) -> int:
        """The port of the last start if it is free, else the usual one, else any."""
        known = self._ports()
        choices = (port for port in (known.get(name), usual) if port and ports.is_free(host, port))
        known[name] = next(choices, None) or ports.free_port(host)
        secret_files.write_private(self._ports_file, json.dumps(known))
        return known[name]

    def start_database(self, supervisor: Supervisor) -> None:
        if not os.environ.get("RESPINOS_MONGO_URL"):
            self.port("database", ports.LOOPBACK)
            supervisor.start(database_role(self.data_dir / "database", self.mongo_url))

    def _ports(self) -> dict[str, int]:
        try:
            return dict(json.loads(self._ports_file.read_text()))
        except FileNotFoundError:
            return {}
        except (ValueError, TypeError) as error:
            raise CannotStart(f"{self._ports_file} is damaged. Delete it.") from error
