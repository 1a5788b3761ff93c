"""One patient's results of every kind, with values known in advance, for the exports' tests."""

import math
from datetime import UTC, datetime, timedelta

from respinos_core.alerting.conditions import raise_alert
from respinos_core.protocol.waveform import WaveformBlock
from respinos_core.store import events, waveforms
from respinos_core.store.base import new_id
from tests.support.blows import blow_body
from tests.support.history import add_readings

# GLI Global gives this man an FEV1 of 3.2 L a z-score of -1.176 at NOON, on his 40th birthday.
MAN = {"birth_date": "1985-03-01", "sex": "male", "height_cm": 175}
NOON = datetime(2025, 3, 1, 12, tzinfo=UTC)


async def post(client, path, at, **body):
    answer = await client.post(path, json={**body, "ts": at.isoformat()})
    assert answer.status_code == 201, answer.text
    return answer.json()


async def add_results(backend, client, patient_id):
    """From three days before `NOON` until the night after it."""
    path, noon_s = f"/patients/{patient_id}", NOON.timestamp()
    device = await client.post("/devices", json={"name": "Bedside", "patient_id": patient_id})
    source = {"patient_id": patient_id, "device_id": device.json()["id"]}
    vitals = {"spo2": 97, "hr": 72, "rr": 16, "temperature": 36.8}
    rows = [(noon_s, vitals), (noon_s + 290, {"ptt_ms": 250})]
    for days, ptt_ms in ((3, 200), (2, 250), (1, 300)):
        at, systolic = NOON - timedelta(days, minutes=2), 120 - 100 * math.log(ptt_ms / 250)
        rows.append((at.timestamp(), {"ptt_ms": ptt_ms}))
        await post(client, f"{path}/observations", at, systolic=round(systolic), diastolic=80)
    await add_readings(backend, patient_id, rows)
    await post(client, f"{path}/observations", NOON, systolic=118, consciousness="alert")
    await post(client, f"{path}/records", NOON, value={"FVC": 4.2, "FEV1": 3.2})
    for minute, (phase, tau_s) in enumerate([("pre", 1.5)] * 3 + [("post", 1.0)] * 3):
        body = blow_body(4.5 - minute % 3 / 20, tau_s, 12, session="s", phase=phase)
        await post(client, f"{path}/records", NOON + timedelta(hours=1, minutes=minute), **body)
    for kind, count, cause in (("cough", 7, None), ("apnoea", None, "desaturation")):
        event = {"kind": kind, "count": count, "cause": cause, "active": True, "ts": NOON}
        await events.insert_once(backend.db, {"_id": new_id(), **source, **event})
    block = WaveformBlock("ecg", 250, [0.1, None, -0.25])
    await waveforms.insert(
        backend.db, [waveforms.document(new_id(), *source.values(), NOON, block)]
    )
    ended = NOON + timedelta(minutes=5)
    await raise_alert(backend, patient_id, "probe_off", "k", NOON, "warning", "Off.", None, ended)
