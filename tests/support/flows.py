"""Steps of the whole path, as a device and a clinician take them."""

import json
import secrets

from tests.support.mqtt import Peer


def send_reading(mqtt, hr, **options):
    """Publish one reading as the device with this `mqtt` object, and wait for its receipt."""
    stream = secrets.token_hex(4)
    with Peer.of(mqtt, **options) as device:
        device.subscribe(f"{mqtt['topic']}/receipts")
        body = {"payload": {"SP02": 97, "HR": hr}, "stream": stream, "seq": 1}
        device.publish(f"{mqtt['topic']}/vitals", body)
        assert json.loads(device.receive().payload) == {"stream": stream, "seqs": [[1, 1]]}


def heart_rates(client, patient_id):
    answer = client.get(f"/patients/{patient_id}/readings", params={"limit": 1000})
    return [reading["hr"] for reading in answer.raise_for_status().json()["items"]]
