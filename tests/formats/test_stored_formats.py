"""This release opens what every release has stored."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from respinos_core.store.migrations import FORMAT
from tests.support import Stack
from tests.support.flows import heart_rates, send_reading
from tests.support.mqtt import Peer
from tests.support.requirements import require_mongod
from tests.support.stack import respinos

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_installation_of_each_format_carries_on(version, tmp_path):
    require_mongod()
    sent = json.loads((FOLDER / f"format-{version}.json").read_text())
    run = respinos("restore", FOLDER / f"format-{version}.tar.gz", "--data-dir", tmp_path / "data")
    assert run.returncode == 0, run.stderr
    with Stack(tmp_path / "data") as stack:
        client, patient = stack.login(**sent["clinician"]), sent["patient_id"]

        def items(path, **params):
            return client.get(path, params=params).raise_for_status().json()["items"]

        first = items(f"/patients/{patient}/readings")[0]
        assert datetime.fromisoformat(first["ts"]).timestamp() == sent["start_s"]
        assert [first[name] for name in ("spo2", "hr", "rr", "temperature")] == [97, 50, 16, 36.6]
        (alert,) = items("/alerts", kind="spo2_low")
        assert (alert["state"], alert["limit"], alert["value"]) == ("acknowledged", 91, 88)
        (message,) = items(f"/patients/{patient}/messages")
        assert message["text"] == "How is your breathing?"
        (record,) = items(f"/patients/{patient}/records", kind="spirometry")
        assert "2.43" in client.get(f"/records/{record['id']}").raise_for_status().text

        # A device that missed a receipt sends its message again, across the upgrade.
        mqtt = sent["mqtt"] | {"port": stack.mqtt_port}
        repeat = {"payload": {"HR": 50}, "ts": sent["start_s"], "stream": "fixture", "seq": 1}
        with Peer.of(mqtt) as device:
            device.subscribe(f"{mqtt['topic']}/receipts")
            device.publish(f"{mqtt['topic']}/vitals", repeat)
            assert json.loads(device.receive().payload)["stream"] == "fixture"
        send_reading(mqtt, 90)
        assert heart_rates(client, patient) == list(range(50, 91))
