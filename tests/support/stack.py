"""A real `respinos serve` or `respinos demo`, run as a user runs it."""

import os
import secrets
import signal
import subprocess
import sys
from pathlib import Path

from tests.support.requirements import require_mongod, require_mosquitto
from tests.support.waiting import wait_until

PATIENT = {
    "name": "Test patient",
    "birth_date": "1960-05-17",
    "sex": "female",
    "height_cm": 165,
    "clinician_ids": [],
}


def clean_environment(**extra):
    """This environment without the developer's own `RESPINOS_*` settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RESPINOS_")}
    return {name: value for name, value in (kept | extra).items() if value is not None}


def respinos(*arguments, environment=None, **options):
    """Run a command to its end."""
    return subprocess.run(
        [sys.executable, "-m", "respinos_cli", *map(str, arguments)],
        env=clean_environment(**environment or {}),
        **{"capture_output": True, "text": True, "timeout": 180, **options},
    )


class Stack:
    """Use in a `with` block. `admin` is an httpx client under /api/v1, logged in as the admin.

    `environment` adds variables, or removes one with None.
    """

    admin_email = "admin@example.org"
    admin_password = "a long test passphrase"

    def __init__(self, data_dir, command="serve", arguments=(), environment=None):
        from respinos_cli.local.ports import free_port

        self.data_dir = Path(data_dir)
        self.port, self.mqtt_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.command = [
            *(sys.executable, "-m", "respinos_cli", command, "--data-dir", str(data_dir)),
            *("--port", str(self.port), "--mqtt-port", str(self.mqtt_port), *arguments),
        ]
        self.environment = {
            "RESPINOS_ADMIN_EMAIL": self.admin_email,
            "RESPINOS_ADMIN_PASSWORD": self.admin_password,
            **(environment or {}),
        }
        self.process = None
        self._output_file = self.data_dir.with_name(self.data_dir.name + ".out")
        self._clients = []
        self._admin = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        for client in self._clients:
            client.close()

    def start(self):
        require_mongod()
        if self.environment.get("RESPINOS_BROKER") != "amqtt":
            require_mosquitto()
        with self._output_file.open("w") as output:
            self.process = subprocess.Popen(
                self.command,
                env=clean_environment(**self.environment),
                stdout=output,
                stderr=output,
            )
        self.wait_for_output("Respinos is running")

    def stop(self, number=signal.SIGTERM):
        """Signal the supervisor, and return its exit code."""
        if self.process is None:
            return None
        self.process.send_signal(number)
        return self.process.wait(90)

    @property
    def output(self):
        return self._output_file.read_text()

    def wait_for_output(self, text, timeout_s=180):
        wait_until(lambda: text in self.output or self.process.poll() is not None, timeout_s, text)
        assert text in self.output, self.output

    def healthy(self):
        import httpx

        try:
            return httpx.get(f"{self.url}/health", trust_env=False).status_code == 200
        except httpx.TransportError:
            return False

    def pid(self, role):
        return int((self.data_dir / "run" / f"{role}.pid").read_text())

    def log(self, role):
        return (self.data_dir / "logs" / f"{role}.log").read_text()

    def kill(self, role):
        """`kill -9` a role, and wait until it is replaced and the whole is healthy again."""
        old = self.pid(role)
        os.kill(old, signal.SIGKILL)
        wait_until(lambda: self.pid(role) != old, what=f"a new {role} process")
        wait_until(self.healthy, 120, "/health")

    def login(self, email, password):
        import httpx

        client = httpx.Client(base_url=f"{self.url}/api/v1", timeout=60, trust_env=False)
        self._clients.append(client)
        answer = client.post("/auth/token", data={"username": email, "password": password})
        token = answer.raise_for_status().json()["access_token"]
        client.headers["Authorization"] = f"Bearer {token}"
        return client

    @property
    def admin(self):
        if self._admin is None:
            self._admin = self.login(self.admin_email, self.admin_password)
        return self._admin

    def _create(self, path, body):
        answer = self.admin.post(path, json=body)
        assert answer.is_success, answer.text
        return answer.json()

    def add_user(self, role="clinician", **fields):
        """The new user, with the `password` that `login` takes."""
        email = f"{role}-{secrets.token_hex(4)}@example.org"
        body = {"email": email, "password": secrets.token_hex(12), "name": f"Test {role}"}
        body |= {"role": role, **fields}
        return body | self._create("/users", body)

    def add_patient(self, **fields):
        return self._create("/patients", PATIENT | fields)

    def add_device(self, patient_id, **fields):
        return self._create("/devices", {"name": "Test device", "patient_id": patient_id, **fields})
