"""docker-compose.yml: what it exposes, and its very commands, run here with no container.

Only places change: paths go under a temporary folder, and addresses to free loopback ports.
"""

import re
import shlex
import shutil
import ssl
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml

from respinos_cli.local.ports import free_port
from respinos_cli.local.supervisor import Role, Supervisor
from tests.support import require
from tests.support.flows import heart_rates, send_reading
from tests.support.mqtt import Peer, Refused
from tests.support.requirements import require_mongod, require_mosquitto
from tests.support.stack import PATIENT, respinos

FILE = Path(__file__).parents[1] / "docker-compose.yml"
SERVICES = yaml.safe_load(re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", FILE.read_text()))["services"]


def test_compose_accepts_the_file():
    program = require(shutil.which("docker-compose"), "Compose", "apt install docker-compose")
    run = subprocess.run([program, "-f", FILE, "config", "-q"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_only_tls_ports_are_published_and_no_service_is_root():
    published = {name: service.get("ports", []) for name, service in SERVICES.items()}
    assert {name: ports for name, ports in published.items() if ports} == {
        "api": ["8443:8443"],
        "broker": ["8883:8883", "8884:8884"],
    }
    assert {service["user"] for service in SERVICES.values()} == {"999:999"}


class Host:
    """Stands in for the container engine."""

    def __init__(self, root):
        self.root = root
        self.ports = {str(n): free_port() for n in (1883, 8443, 8883, 8884, 9464, 9465, 27017)}

    def placed(self, text):
        text = re.sub(r"\b\d{4,5}\b", lambda n: str(self.ports.get(n[0], n[0])), text)
        return text.replace("/respinos", str(self.root)).replace("0.0.0.0", "127.0.0.1")

    def environment(self, name):
        given = SERVICES[name]["environment"]
        return {key: self.placed(value or "") for key, value in given.items()}

    def arguments(self, name):
        command = SERVICES[name]["command"]
        program, *rest = shlex.split(command) if isinstance(command, str) else command
        assert program == "respinos"
        return [self.placed(word) for word in rest]

    def role(self, name):
        command = [sys.executable, "-m", "respinos_cli", *self.arguments(name)]
        check = [self.placed(word) for word in SERVICES[name]["healthcheck"]["test"][1:]]

        def healthy():
            return subprocess.run(check, capture_output=True).returncode == 0

        return Role(name, lambda: command, healthy, self.environment(name))

    def init(self, *arguments, **options):
        """`docker compose run init`"""
        run = respinos(*arguments, environment=self.environment("init"), text=False, **options)
        assert run.returncode == 0, run.stderr
        return run.stdout

    def start_database(self, supervisor):
        from respinos_cli.local.database import database_role, mongo_url

        database, broker = (f"127.0.0.1:{self.ports[n]}" for n in ("27017", "1883"))
        self.init(
            *self.arguments("init"), "--database-address", database, "--broker-address", broker
        )
        given = self.environment("database")
        url = mongo_url(database, Path(given["MONGO_INITDB_ROOT_PASSWORD_FILE"]).read_text())
        assert url.startswith(f"mongodb://{given['MONGO_INITDB_ROOT_USERNAME']}:")
        supervisor.start(database_role(self.root / "db", url, cache_gb=0.25))


def test_services_carry_readings_over_tls_and_back_up_through_a_pipe(tmp_path):
    require_mongod()
    require_mosquitto()
    require(shutil.which("curl"), "curl", "apt install curl")
    host = Host(tmp_path / "first")
    ca_file = host.root / "tls" / "ca.crt"
    with Supervisor(host.root) as supervisor:
        host.start_database(supervisor)
        supervisor.start(host.role("broker"))
        supervisor.start(host.role("api"), host.role("ingest"))
        url = host.environment("api")["RESPINOS_PUBLIC_URL"] + "/api/v1"
        trust = ssl.create_default_context(cafile=ca_file)
        with httpx.Client(base_url=url, verify=trust, trust_env=False, timeout=60) as admin:
            password = (host.root / "secrets" / "respinos_admin_password").read_text()
            login = {"username": "admin@example.org", "password": password}
            token = admin.post("/auth/token", data=login).json()["access_token"]
            admin.headers["Authorization"] = f"Bearer {token}"
            patient = admin.post("/patients", json=PATIENT).json()["id"]
            device = admin.post("/devices", json={"name": "Test", "patient_id": patient}).json()
            mqtt = device["mqtt"]
            assert (mqtt["host"], mqtt["port"]) == ("localhost", host.ports["8883"])
            assert mqtt["tls"] is True

            send_reading(mqtt, 61, ca_file=ca_file)
            send_reading(mqtt, 62, ca_file=ca_file, v5=True)
            web = mqtt | {"port": host.ports["8884"]}
            send_reading(web, 63, ca_file=ca_file, websocket=True)
            send_reading(web, 64, ca_file=ca_file, websocket=True, v5=True)
            assert heart_rates(admin, patient) == [61, 62, 63, 64]
        with pytest.raises(Refused):
            Peer.of(mqtt | {"username": None}, ca_file=ca_file)
        archive = host.init("backup", "-")

    second = Host(tmp_path / "second")
    with Supervisor(second.root) as supervisor:
        second.start_database(supervisor)
        second.init("restore", "-", input=archive)
        supervisor.start(second.role("broker"))
        moved = mqtt | {"port": second.ports["8883"]}
        with Peer.of(moved, ca_file=second.root / "tls" / "ca.crt") as peer:
            assert peer.client.is_connected()
