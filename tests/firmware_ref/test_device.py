"""A device on a real broker, with the test in the backend's place."""

import json
import secrets
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from device_sim.fleet import simulated_device
from device_sim.scenarios import SCENARIOS
from firmware_ref.config import DeviceConfig
from firmware_ref.device import OUTBOX_FILE
from firmware_ref.uplink import pacing
from firmware_ref.uplink.outbox import Outbox
from respinos_cli.local.broker import broker_role
from respinos_cli.local.certificates import ensure_certificate
from respinos_cli.local.ports import free_port
from respinos_core.broker.mosquitto import Listener, Tls
from tests.support import wait_until
from tests.support.mqtt import Peer
from tests.support.requirements import require_mosquitto
from tests.support.servers import Broker


@pytest.fixture(scope="module")
def own_broker(tmp_path_factory):
    """With a TLS listener, and free to be killed."""
    from respinos_cli.local.supervisor import Supervisor

    folder, program = tmp_path_factory.mktemp("device-broker"), require_mosquitto()
    ensure_certificate(folder / "tls", "127.0.0.1")
    with Supervisor(folder) as supervisor:
        broker = Broker(supervisor, folder / "broker", program)
        broker.tls_port, broker.ca_file = free_port(), folder / "tls" / "ca.crt"
        tls = Tls(folder / "tls" / "server.crt", folder / "tls" / "server.key")
        listeners = [
            Listener(broker.host, broker.port),
            Listener(broker.host, broker.tls_port, tls=tls),
        ]
        broker.role = broker_role(broker.directory, listeners, broker.password, program)
        broker.start()
        yield broker


@pytest.fixture
def config(own_broker):
    name, broker = secrets.token_hex(4), own_broker
    topic = f"respinos/v1/devices/0/{name}"
    return DeviceConfig(name, broker.host, broker.port, broker.username, broker.password, topic)


class Backend(Peer):
    def __init__(self, broker, config):
        super().__init__(broker.host, broker.port, broker.username, broker.password)
        self.topic = config.topic
        self.subscribe(f"{config.topic}/#")

    def next(self, *channels, where=lambda _: True):
        while True:
            message = self.receive()
            if message.topic.rpartition("/")[2] in channels and where(json.loads(message.payload)):
                return json.loads(message.payload)

    def receipt(self, body):
        seqs = [[body["seq"], body["seq"]]]
        self.publish(f"{self.topic}/receipts", {"stream": body["stream"], "seqs": seqs})


@contextmanager
def running(config, folder, mode="monitoring", on_output=lambda _: None, **options):
    scenario, stop = SCENARIOS["apnoea"], threading.Event()
    device = simulated_device(config, folder, scenario, speed=20, on_output=on_output)
    with ThreadPoolExecutor(1) as thread:
        try:
            yield thread.submit(device.run, stop, mode, **{"drain_s": 0, **options})
        finally:
            stop.set()


def waiting(folder):
    with closing(Outbox(folder / OUTBOX_FILE)) as outbox:
        return [(message.stream, message.seq) for message in outbox.waiting(1000)]


def test_message_is_resent_until_its_receipt_comes(own_broker, config, tmp_path, monkeypatch):
    monkeypatch.setattr(pacing, "RECEIPT_TIMEOUT_S", 0.3)
    with (
        Backend(own_broker, config) as backend,
        running(config, tmp_path, duration_s=2, drain_s=60) as run,
    ):
        first = backend.next("vitals")
        assert backend.next("vitals") == first
        backend.receipt(first)
        backend.receipt(backend.next("events"))
        assert run.result(60).waiting == 0
        assert backend.next("state", where=lambda state: not state["online"])["mode"] == "idle"


def test_what_is_measured_with_no_broker_is_sent_by_the_next_run(own_broker, config, tmp_path):
    with running(replace(config, port=free_port()), tmp_path, duration_s=20) as run:
        assert run.result(60).waiting == 11
    kept, arrived = set(waiting(tmp_path)), set()
    with Backend(own_broker, config) as backend, running(config, tmp_path, None):
        while arrived != kept:
            backend.receipt(body := backend.next("vitals", "events"))
            arrived.add((body["stream"], body["seq"]))
    assert waiting(tmp_path) == []


def test_device_returns_after_the_broker_is_killed(own_broker, config, tmp_path):
    with running(config, tmp_path):
        with Backend(own_broker, config) as backend:
            before = backend.next("state")
        own_broker.kill()
        own_broker.start()
        with Backend(own_broker, config) as backend:
            assert backend.next("vitals", where=lambda body: body["seq"] == 1)
            assert backend.next("vitals", where=lambda body: body["seq"] > 1)
        with Backend(own_broker, config) as backend:
            after = backend.next("state", where=lambda state: state["online"])
    assert after["session"] == before["session"]


def test_command_is_answered_in_the_state_even_after_garbage(own_broker, config, tmp_path):
    with Backend(own_broker, config) as backend, running(config, tmp_path, None):
        assert backend.next("state")["mode"] == "idle"
        for channel in ("commands", "receipts"):
            backend.publish(f"{config.topic}/{channel}", {"id": 5, "stream": [], "seqs": 1})
        backend.publish(
            f"{config.topic}/commands", {"id": "c1", "action": "start", "mode": "monitoring"}
        )
        state = backend.next("state", where=lambda state: "answer" in state)
    assert (state["mode"], state["answer"]["id"], state["answer"]["ok"]) == (
        "monitoring",
        "c1",
        True,
    )


def test_fault_in_the_device_sends_the_will_and_not_a_stop(own_broker, config, tmp_path):
    broken = threading.Event()

    def on_output(_):
        assert not broken.is_set()

    with Backend(own_broker, config) as backend, running(config, tmp_path, on_output=on_output):
        backend.next("state")
        broken.set()
        assert backend.next("state", where=lambda state: not state["online"]) == {"online": False}


def test_refused_login_is_named_once_and_loses_nothing(config, tmp_path, caplog):
    with running(replace(config, password="replaced"), tmp_path) as run:
        wait_until(lambda: "refused this device's login" in caplog.text)
    assert run.result().login_refused
    assert len(waiting(tmp_path)) == run.result().waiting > 0
    assert caplog.text.count("refused") == 1


def test_tls_needs_a_trusted_certificate(own_broker, config, tmp_path, caplog):
    secure = replace(config, port=own_broker.tls_port, tls=True)
    with running(secure, tmp_path):
        wait_until(lambda: "not trusted" in caplog.text)
    trusting = replace(secure, ca_file=own_broker.ca_file)
    with Backend(own_broker, config) as backend, running(trusting, tmp_path):
        assert "payload" in backend.next("vitals")
