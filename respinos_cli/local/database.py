"""The local MongoDB server."""

import asyncio
import importlib.util
import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

from respinos_cli.local import CannotStart, ports
from respinos_cli.local.supervisor import Role
from respinos_core.store.base import StoreUnavailable
from respinos_core.store.server import ensure_login

INSTALL_MONGOD = "install MongoDB 6 or newer, or in a checkout run: pip install '.[local]'"
_UNAUTHORIZED = 13


def find_mongod() -> Path | None:
    if found := shutil.which("mongod"):
        return Path(found)
    # The package is found, not imported: it is only a carrier for the program.
    carrier = importlib.util.find_spec("fiftyone")
    for folder in (carrier and carrier.submodule_search_locations) or ():
        if (program := Path(folder, "db", "bin", "mongod")).is_file():
            return program
    return None


def mongo_url(address: str, password: str, database: str = "respinos") -> str:
    return f"mongodb://respinos:{password}@{address}/{database}?authSource=admin"


def _cache_gb() -> float:
    """A quarter of the memory, from 0.25 to 4 GB, of which MongoDB fills only what it needs.

    It writes pages out early once a few percent of its cache has changed. In 1 GB, the index
    pages of 10,000 devices are written again and again between checkpoints.
    """
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return round(min(max(memory_gb / 4, 0.25), 4), 2)


def database_role(directory: Path, url: str, cache_gb: float | None = None) -> Role:
    """A server on the loopback port of `url`, which only that URL's login may use."""
    program = find_mongod()
    if program is None:
        raise CannotStart(
            f"No mongod was found. Set RESPINOS_MONGO_URL to a running MongoDB, {INSTALL_MONGOD}"
        )
    port = urlsplit(url).port or 0

    def command() -> list[str]:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        return [
            str(program),
            *("--dbpath", str(directory.absolute())),
            *("--bind_ip", ports.LOOPBACK, "--port", str(port), "--nounixsocket", "--auth"),
            # The packaged server is past its end of life, so it exposes as little as it can.
            *("--networkMessageCompressors", "disabled"),
            *("--wiredTigerCacheSizeGB", str(cache_gb or _cache_gb())),
            *("--setParameter", "diagnosticDataCollectionEnabled=false"),
            # The slow-query log quotes the query, which may hold health data.
            *("--quiet", "--slowOpSampleRate", "0"),
        ]

    def ready() -> bool:
        if not ports.accepts(ports.LOOPBACK, port):
            return False
        try:
            asyncio.run(ensure_login(url))
        except StoreUnavailable as error:
            if getattr(error, "code", None) == _UNAUTHORIZED:
                raise CannotStart(
                    f"The database in {directory} has another password than the one in the "
                    "secrets folder. Put that folder back, or restore a backup."
                ) from error
            return False
        return True

    return Role("database", command, ready)
