"""`respinos api` as an operator runs it."""

import contextlib
import json
import signal
import socket
import subprocess
import sys

import httpx
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from respinos_cli.local.ports import free_port
from tests.support import wait_until
from tests.support.stack import clean_environment, respinos

FIRST_ADMIN = {"username": "Boss@Respinos.test", "password": "a long passphrase"}


@pytest.fixture
def environment(settings):
    return {
        "RESPINOS_MONGO_URL": settings.mongo_url.get_secret_value(),
        "RESPINOS_MQTT_URL": settings.mqtt_url.get_secret_value(),
        "RESPINOS_SECRET_KEY": settings.secret_key.get_secret_value(),
        "RESPINOS_ADMIN_EMAIL": FIRST_ADMIN["username"],
        "RESPINOS_ADMIN_PASSWORD": FIRST_ADMIN["password"],
    }


def test_it_seats_the_first_admin_logs_json_without_tokens_and_stops_cleanly(environment, tmp_path):
    port, metrics_port, log = free_port(), free_port(), tmp_path / "api.log"
    flags = ("--port", str(port), "--metrics-port", str(metrics_port))
    with contextlib.ExitStack() as stack:
        process = subprocess.Popen(
            [sys.executable, "-m", "respinos_cli", "api", *flags],
            env=clean_environment(**environment),
            stderr=stack.enter_context(log.open("w")),
        )
        stack.callback(process.kill)
        wait_until(lambda: "listening" in log.read_text() or process.poll() is not None, 120)
        client = stack.enter_context(httpx.Client(timeout=60, trust_env=False))
        url = f"127.0.0.1:{port}/api/v1"
        token = wait_until(
            lambda: (
                client.post(f"http://{url}/auth/token", data=FIRST_ADMIN).json().get("access_token")
            )
        )
        scraped = client.get(f"http://127.0.0.1:{metrics_port}/metrics").text
        assert 'route="/auth/token",status="200"} 1.0' in scraped
        live = stack.enter_context(connect(f"ws://{url}/live?token={token}", proxy=None))
        live.send(json.dumps({"token": token}))
        assert json.loads(live.recv(60))["type"] == "ready"
        process.send_signal(signal.SIGTERM)
        with pytest.raises(ConnectionClosed) as closed:
            list(iter(lambda: live.recv(60), None))
        assert (closed.value.rcvd.code, process.wait(60)) == (1012, 0)
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert {line["level"] for line in lines} == {"info"}
    assert token not in log.read_text()


def test_a_port_in_use_and_a_short_password_each_get_a_sentence(environment):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = respinos("api", "--port", taken.getsockname()[1], environment=environment)
    weak = respinos(
        "api", "--port", free_port(), environment=environment | {"RESPINOS_ADMIN_PASSWORD": "s3cr"}
    )
    for ended, advice in ((busy, "--port"), (weak, "RESPINOS_ADMIN_PASSWORD")):
        assert (ended.returncode, advice in ended.stderr) == (1, True)
        assert "Traceback" not in ended.stderr
        assert "s3cr" not in ended.stderr
