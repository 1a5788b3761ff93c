"""Devices, their broker logins, and commands."""

import asyncio
import json

import pytest

from respinos_api.devices import commands
from respinos_core.store import devices
from tests.support import eventually
from tests.support.mqtt import Peer, Refused


async def test_a_login_works_at_once_is_shown_once_and_ends_with_the_device(clinician, device):
    path = f"/devices/{device['id']}"
    for shown in (await clinician.get(path), await clinician.get("/devices")):
        assert device["id"] in shown.text
        assert device["mqtt"]["password"] not in shown.text
    with Peer.of(device["mqtt"]) as peer:
        assert (await clinician.delete(path)).status_code == 204
        await eventually(peer.disconnected.is_set)
    with pytest.raises(Refused):
        Peer.of(device["mqtt"])
    assert (await clinician.get(path)).status_code == 404


async def test_a_new_secret_ends_the_old_one(clinician, patient_user, device):
    path = f"/devices/{device['id']}/secret"
    assert (await patient_user.post(path)).status_code == 403
    with Peer.of(device["mqtt"]) as peer:
        renewed = (await clinician.post(path)).json()
        await eventually(peer.disconnected.is_set)
    with pytest.raises(Refused):
        Peer.of(device["mqtt"])
    Peer.of(renewed["mqtt"]).close()


async def test_a_move_is_remembered_and_only_to_a_patient_one_sees(
    admin, clinician, patient, add_patient, device, db
):
    path, other = f"/devices/{device['id']}", await add_patient()
    move = {"patient_id": other["id"]}
    assert (await clinician.patch(path, json=move)).status_code == 404
    assert (await clinician.post("/devices", json={"name": "D", **move})).status_code == 404
    assert (await clinician.post("/devices", json={"name": "D"})).status_code == 422
    await admin.patch(path, json={"patient_id": patient["id"], "name": "Same patient"})
    assert (await admin.patch(path, json=move)).json()["patient_id"] == other["id"]
    history = (await devices.get(db, device["id"]))["assignments"]
    assert [held["patient_id"] for held in history] == [patient["id"], other["id"]]
    assert (await clinician.get(path)).status_code == 404


async def test_calibration_is_kept_and_comes_with_the_configuration(clinician, device):
    path, calibration = f"/devices/{device['id']}", {"out_l_per_edge": 0.0166, "k": {"a": [1]}}
    await clinician.patch(path, json={"calibration": calibration})
    assert (await clinician.post(f"{path}/secret")).json()["calibration"] == calibration
    for bad in ({"$set": 1}, {"a": "x" * 20_000}, {"a": 2**64}, {"a\x00": 1}):
        refused = await clinician.patch(path, json={"calibration": bad})
        assert refused.json()["errors"][0]["field"] == "calibration"


@pytest.mark.parametrize("ok", [True, False])
async def test_a_command_reports_the_devices_own_answer(patient_user, device, ok, monkeypatch):
    monkeypatch.setattr(commands, "ANSWER_WAIT_S", 60)
    topic, asked = device["mqtt"]["topic"], {"action": "start", "mode": "spirometry"}
    with Peer.of(device["mqtt"]) as peer:
        peer.subscribe(f"{topic}/commands")
        sending = asyncio.create_task(
            patient_user.post(f"/devices/{device['id']}/commands", json={**asked, "phase": "post"})
        )
        command = json.loads((await asyncio.to_thread(peer.receive)).payload)
        peer.publish(f"{topic}/state", b"{not json")
        peer.publish(f"{topic}/state", {"answer": {"id": "an older command", "ok": not ok}})
        state = {"mode": "spirometry", "answer": {"id": command["id"], "ok": ok}}
        peer.publish(f"{topic}/state", state)
        result = (await sending).json()
    assert command.items() >= {**asked, "phase": "post"}.items()
    assert (result["answered"], result["ok"], result["state"]["mode"]) == (True, ok, "spirometry")


async def test_a_command_to_a_device_that_is_off_says_so(clinician, device, monkeypatch):
    monkeypatch.setattr(commands, "ANSWER_WAIT_S", 0.05)
    path = f"/devices/{device['id']}/commands"
    result = await clinician.post(path, json={"action": "vibrate"})
    assert (result.status_code, result.json()["answered"]) == (200, False)
    refused = await clinician.post(path, json={"action": "start"})
    assert refused.json()["errors"][0]["field"] == "mode"


async def test_with_the_broker_away_no_device_is_made_but_access_can_be_taken(
    admin, clinician, patient, backend, broker
):
    await clinician.post("/auth/mqtt")
    broker.kill()
    await eventually(lambda: not backend.mqtt.connected)
    refused, disabled = await asyncio.gather(
        admin.post("/devices", json={"name": "D", "patient_id": patient["id"]}),
        admin.patch(f"/users/{clinician.id}", json={"disabled": True}),
    )
    assert (refused.status_code, refused.headers["retry-after"]) == (503, "5")
    assert (await admin.get("/devices")).json()["items"] == []
    assert disabled.status_code == 200
