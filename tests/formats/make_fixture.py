"""Writes this release's fixture: `python -m tests.formats.make_fixture`.

It is the backup of a real installation, beside a note of what that installation was sent. The
patient is simulated, and the key and passwords in these files guard nothing.
"""

import json
import math
import tempfile
import time
from pathlib import Path

from respinos_core.store.migrations import FORMAT
from tests.support import Stack, wait_until
from tests.support.mqtt import Peer
from tests.support.stack import respinos

FOLDER = Path(__file__).parent
SECRET_KEY = "a key for the format fixtures, which guards nothing"
READINGS = 40


def _messages(start_s):
    """Two minutes in which SpO2 falls to 88% and stays, then one blow, a trace and a cough."""
    for n in range(READINGS):
        vitals = {"SP02": 97 if n < 10 else 88, "HR": 50 + n, "RR": 16, "T": 36.6}
        yield "vitals", {"payload": vitals, "ts": start_s + 3 * n}
    # Lungs of 3 L that empty with a time constant of 0.6 s.
    volumes = [round(3 * (1 - math.exp(-max(n - 50, 0) / 60)), 4) for n in range(750)]
    yield "spirometry", {"value": {"FVC": 3.0, "FEV1": 2.43}, "graph": {"timeseries": volumes}}
    trace = {"channel": "ppg", "fs_hz": 50, "samples": [n % 25 for n in range(50)]}
    yield "waveform", {"waveform": trace, "ts": start_s}
    yield "events", {"event": {"kind": "cough", "count": 2}, "ts": start_s}
    yield "vitals", {"payload": "not a reading"}


def _fill(stack):
    clinician, user = stack.add_user("clinician"), stack.add_user("patient")
    patient = stack.add_patient(
        name="Simulated patient",
        simulated=True,
        clinician_ids=[clinician["id"]],
        user_id=user["id"],
    )["id"]
    mqtt = stack.add_device(patient)["mqtt"]
    client = stack.login(clinician["email"], clinician["password"])
    path = f"/patients/{patient}"
    client.patch(f"{path}/limits", json={"spo2_low": {"limit": 91}}).raise_for_status()
    client.post(f"{path}/messages", json={"text": "How is your breathing?"}).raise_for_status()
    start_s = int(time.time()) - 3 * READINGS
    with Peer.of(mqtt) as device:
        device.subscribe(f"{mqtt['topic']}/receipts")
        for seq, (channel, body) in enumerate(_messages(start_s), 1):
            device.publish(f"{mqtt['topic']}/{channel}", body | {"stream": "fixture", "seq": seq})
            device.receive()
    (alert,) = wait_until(lambda: client.get("/alerts").json()["items"], what="the alert")
    client.post(f"/alerts/{alert['id']}/acknowledge", json={"note": "Seen"}).raise_for_status()
    return {
        "clinician": {"email": clinician["email"], "password": clinician["password"]},
        "patient_id": patient,
        "mqtt": mqtt,
        "start_s": start_s,
    }


def main():
    archive = FOLDER / f"format-{FORMAT}.tar.gz"
    if archive.exists():
        raise SystemExit(f"{archive} exists, and stands for installations that are in use.")
    key = {"RESPINOS_SECRET_KEY": SECRET_KEY}
    with tempfile.TemporaryDirectory() as root, Stack(Path(root, "data"), environment=key) as stack:
        sent = _fill(stack)
        respinos("backup", archive, "--data-dir", stack.data_dir, environment=key, check=True)
    (FOLDER / f"format-{FORMAT}.json").write_text(json.dumps(sent, indent=2) + "\n")


if __name__ == "__main__":
    main()
