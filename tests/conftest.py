"""Fixtures on real servers. Each imports what it needs, so that signal tests load none of it."""

import secrets
from pathlib import Path

import pytest

from tests.support import Stack
from tests.support.requirements import require_mongod, require_mosquitto


@pytest.fixture(scope="session")
def data_dir():
    """Public recordings, which are not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the recordings are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def supervisor(tmp_path_factory):
    from respinos_cli.local.supervisor import Supervisor

    with Supervisor(tmp_path_factory.mktemp("servers")) as running:
        yield running


@pytest.fixture(scope="session")
def mongod(supervisor, tmp_path_factory):
    """The session's server; `mongod.url(name)` names a database on it."""
    import shutil

    from tests.support.servers import Mongod

    require_mongod()
    directory = tmp_path_factory.mktemp("database")
    server = Mongod(supervisor, directory)
    server.start()
    yield server
    server.kill()
    shutil.rmtree(directory)


@pytest.fixture
def mongo_url(mongod):
    """A database with no documents. Its indexes stay, as building them takes a second or more."""
    from pymongo import MongoClient

    url = mongod.url("test")
    with MongoClient(url) as client:
        for name in client.test.list_collection_names():
            client.test[name].delete_many({})
    return url


@pytest.fixture
async def db(mongo_url):
    from respinos_core.store.base import close, connect
    from respinos_core.store.migrations import prepare

    database = connect(mongo_url)
    await prepare(database)
    yield database
    close(database)


@pytest.fixture(scope="session")
def broker(supervisor, tmp_path_factory):
    """The session's Mosquitto, with the shipped configuration."""
    from tests.support.servers import Broker

    server = Broker(supervisor, tmp_path_factory.mktemp("broker"), require_mosquitto())
    server.start()
    return server


@pytest.fixture
def settings(mongo_url, broker):
    """For an empty database and an empty broker."""
    from respinos_core.settings import Settings

    broker.wipe()
    return Settings(mongo_url=mongo_url, mqtt_url=broker.url, secret_key=secrets.token_hex(32))


@pytest.fixture
async def backend(settings, db):
    from respinos_core.backend import open_backend

    async with open_backend(settings) as opened:
        await opened.mqtt.wait_connected(30)
        yield opened


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """One `respinos serve` for the session: make your own patients, and leave it healthy."""
    lasting = {"RESPINOS_ACCESS_TOKEN_S": "7200"}
    with Stack(tmp_path_factory.mktemp("stack") / "data", environment=lasting) as running:
        yield running


def pytest_make_parametrize_id(val, argname):
    """File contents make unreadable names, and gzip's differ from one process to the next."""
    bulky = isinstance(val, bytes) or (isinstance(val, str) and len(val) > 60)
    return argname if bulky else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A process takes a file at a time, the slow ones first, and one takes all that need a demo."""
    slow_first = ["web", "faults", "test_compose.py", "respinos_cli", "respinos_api"]

    def top(item):
        return item.path.relative_to(Path(__file__).parent).parts[0]

    for item in items:
        group = "web" if top(item) == "web" else item.nodeid.partition(".py")[0]
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: [*slow_first, top(item)].index(top(item)))
