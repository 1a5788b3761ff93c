"""A database and a broker for tests, started by the code that `respinos serve` uses."""

import secrets
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

from respinos_cli.local.broker import broker_role, mqtt_url
from respinos_cli.local.database import database_role, mongo_url
from respinos_cli.local.ports import LOOPBACK, address, free_port
from respinos_core.broker.mosquitto import BACKEND_USERNAME, Listener


class _Server:
    def start(self):
        # Starting runs an event loop of its own, and the calling test may be inside one.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self.supervisor.start, self.role).result()

    def stop(self):
        self.supervisor.stop(self.role.name)

    def kill(self):
        self.supervisor.stop(self.role.name, signal.SIGKILL)

    @property
    def pid(self):
        return self.supervisor.pid(self.role.name)


class Mongod(_Server):
    def __init__(self, supervisor, directory):
        self.supervisor = supervisor
        self.port = free_port()
        self._password = secrets.token_hex(16)
        self.role = database_role(directory, self.url("admin"), cache_gb=0.25)

    def url(self, database):
        return mongo_url(address(LOOPBACK, self.port), self._password, database)


class Broker(_Server):
    """`program` None is amqtt. `url` holds the backend's login."""

    host = LOOPBACK
    username = BACKEND_USERNAME

    def __init__(self, supervisor, directory, program):
        self.supervisor, self.directory = supervisor, directory
        self.port, self.ws_port = free_port(), free_port()
        self.password = secrets.token_hex(16)
        self.url = mqtt_url(address(self.host, self.port), self.password)
        listeners = [Listener(self.host, self.port), Listener(self.host, self.ws_port, True)]
        self.role = broker_role(directory, listeners, self.password, program)

    def wipe(self):
        """Start again on the same ports with no logins, sessions or retained messages."""
        self.kill()
        shutil.rmtree(self.directory, ignore_errors=True)
        self.start()
