"""The audit trail, export, erasure and retention."""

from datetime import UTC, datetime, timedelta

from respinos_api.audit import trail as audit_trail
from respinos_api.privacy import erasure
from respinos_core import clock
from respinos_core.alerting.conditions import raise_alert
from respinos_core.intake.readings import accept_bodies
from respinos_core.store import patient_data, retention, schema


async def fill(client, backend, patient_id, ts="2025-03-01T08:00:00Z"):
    path = f"/patients/{patient_id}"
    await client.post(f"{path}/records", json={"readings": [{"ts": ts, "spo2": 88}]})
    await client.post(f"{path}/records", json={"ts": ts, "value": {"FVC": 3, "FEV1": 2}})
    await client.post(f"{path}/messages", json={"text": "Hello"})
    await raise_alert(backend, patient_id, "probe_off", "k", clock.now(), "warning", "Off.")


async def mentions(db, *texts):
    """The collections in which any of the texts appears, in any field."""
    return {
        name
        for name in await db.list_collection_names()
        async for doc in db[name].find()
        if any(text in repr(doc) for text in texts)
    }


async def test_the_trail_tells_reads_changes_and_refusals_apart(
    admin, clinician, outsider, patient_user, patient
):
    path = f"/patients/{patient['id']}"
    await clinician.get("/patients?q=Simulated")
    await clinician.patch(path, json={"on_oxygen": True})
    await outsider.get(path)
    await patient_user.delete(path)
    trail = {}
    for user in (clinician, outsider, patient_user):
        query = {"patient_id": patient["id"], "user_id": user.id}
        entries = (await admin.get("/audit", params=query)).json()["items"]
        trail[entries[0]["user_name"]] = {(each["action"], each["method"]) for each in entries}
        assert "Simulated" not in repr(entries)
    assert trail == {
        "Clinician": {("read", "GET"), ("change", "PATCH")},
        "Outsider": {("refused", "GET")},
        "Patient": {("change", "DELETE"), ("refused", "DELETE")},
    }


async def test_one_entry_stands_for_repeats_of_a_long_list_until_it_changes(
    admin, add_patient, db, monkeypatch
):
    monkeypatch.setattr(audit_trail, "LONG_LIST_PATIENTS", 1)
    for _ in range(3):
        await add_patient()
        for _ in range(2):
            await admin.get("/patients")
    reads = db.audit.find({"action": "read"}).sort("at")
    assert [len(entry["patient_ids"]) async for entry in reads] == [1, 1, 2, 3]


def test_neither_erasure_nor_retention_can_reach_the_trail():
    (audit,) = (each for each in schema.collections() if each.name == "audit")
    assert (audit.patient_field, audit.retention_field) == (None, None)


async def test_an_export_holds_all_of_one_patient_and_nothing_of_another(
    admin, patient_user, patient, add_patient, device, backend
):
    other = await add_patient(name="Somebody else")
    for each in (patient, other):
        await fill(admin, backend, each["id"])
    await admin.patch(f"/devices/{device['id']}", json={"patient_id": other["id"]})
    await admin.get("/patients")
    answer = await patient_user.get(f"/patients/{patient['id']}/export")
    export = answer.json()
    counted = ("readings", "records", "manoeuvres", "messages", "alerts", "devices")
    assert [len(export[name]) for name in counted] == [1, 2, 1, 1, 1, 1]
    assert (export["readings"][0]["spo2"], export["account"]["email"]) == (88, patient_user.email)
    assert export["devices"][0]["periods"][0]["until"] is not None
    assert export["audit"][-1]["path"].endswith("/export")
    for secret in (other["id"], "Somebody else", "argon2", "nonce"):
        assert secret not in answer.text


async def test_erasure_leaves_only_an_id_and_spares_the_others(
    admin, patient_user, patient, add_patient, device, backend
):
    db, other = backend.db, await add_patient(name="Somebody else")
    await db.destinations.insert_one({"_id": "mail", "audience": "each_user", "enabled": True})
    await admin.post(f"/users/{patient_user.id}/reset-link")
    await db.destinations.delete_many({})
    await fill(patient_user, backend, patient["id"])
    await fill(admin, backend, other["id"])
    path = f"/patients/{patient['id']}/erase"
    assert (await admin.post(path, json={"confirm": other["id"]})).status_code == 422
    assert (await admin.post(path, json={"confirm": patient["id"]})).status_code == 204
    assert await mentions(db, patient["id"]) == {"audit", "erasures", "registry"}
    assert await mentions(db, patient["name"], patient_user.email) == set()
    assert (await patient_user.get("/users/me")).status_code == 401
    assert (await admin.get(f"/patients/{other['id']}")).json()["latest"]["spo2"] == 88


async def test_what_was_on_its_way_during_an_erasure_is_swept_away(admin, patient, backend):
    await admin.post(f"/patients/{patient['id']}/erase", json={"confirm": patient["id"]})
    await accept_bodies(backend, {"_id": patient["id"]}, [{"payload": {"SP02": 80}}])
    await erasure.sweep(backend, clock.now() + timedelta(days=2))
    assert await mentions(backend.db, patient["id"]) == {"audit", "registry"}


async def test_an_erasure_cut_short_by_a_crash_is_finished(admin, patient, backend):
    await fill(admin, backend, patient["id"])
    await patient_data.note_erasure(backend.db, patient["id"], clock.now())
    await erasure.sweep(backend, clock.now())
    assert await mentions(backend.db, patient["name"]) == set()


async def test_retention_removes_the_old_of_every_patient_and_no_open_alert(
    admin, add_patient, backend, monkeypatch
):
    monkeypatch.setattr(retention, "_PATIENTS_A_CALL", 2)
    monkeypatch.setattr(patient_data, "_BATCH", 1)
    db, ids = backend.db, [(await add_patient())["id"] for _ in range(3)]
    for patient_id in ids:
        await fill(admin, backend, patient_id, "2025-03-01T08:00:00Z")
        await fill(admin, backend, patient_id, "2025-03-20T08:00:00Z")
    for _ in range(2):
        await retention.expire(db, 30, datetime(2025, 4, 10, tzinfo=UTC))
    assert [reading["t"].day async for reading in db.readings.find()] == [20] * 3
    assert [record["started_at"].day async for record in db.records.find()] == [20] * 6
    for _ in range(2):
        await retention.expire(db, 30, clock.now() + timedelta(days=31))
    left = [await db[name].count_documents({}) for name in ("messages", "alerts", "patients")]
    assert left == [0, 3, 3]
