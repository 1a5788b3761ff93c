import time

import pytest

from respinos_api.ward.schemas import WardRow
from respinos_core import clock
from respinos_core.alerting.conditions import raise_alert
from tests.support.history import add_readings


def outline(value):
    if isinstance(value, dict):
        return {key: outline(member) for key, member in value.items()}
    return [outline(member) for member in value] if isinstance(value, list) else None


async def rows(client, **query):
    """Each has exactly the fields that /docs promises."""
    answer = await client.get("/ward", params=query)
    assert answer.status_code == 200, answer.text
    for row in answer.json()["items"]:
        assert outline(WardRow.model_validate(row).model_dump()) == outline(row)
    return answer.json()["items"]


async def test_the_sickest_come_first_across_pages(backend, admin, add_patient):
    vitals = {"Well": {"hr": 70}, "Fast": {"hr": 95}, "Ill": {"hr": 135, "rr": 22}, "Absent": None}
    for name, values in vitals.items():
        patient = await add_patient(name=name)
        await add_readings(backend, patient["id"], [(time.time(), values)] if values else [])
    child = await add_patient(name="Child", birth_date=f"{clock.now().year - 5}-01-01")
    await raise_alert(backend, child["id"], "apnoea", "k", clock.now(), "critical", "No pulse.")
    first = (await admin.get("/ward?limit=3")).json()
    listed = first["items"] + await rows(admin, cursor=first["next"])
    assert [row["patient"]["name"] for row in listed] == ["Child", "Ill", "Fast", "Absent", "Well"]
    assert [row["news2"]["total"] for row in listed] == [None, 5, 1, None, 0]
    assert [alert["kind"] for alert in listed[0]["alerts"]] == ["apnoea"]
    assert (await admin.get("/ward?cursor=x")).status_code == 422


async def test_each_role_sees_only_its_own(add_patient, patient, clinician, outsider, patient_user):
    other = await add_patient()
    for client in (clinician, patient_user):
        assert [row["patient"]["id"] for row in await rows(client)] == [patient["id"]]
        assert (await client.get("/ward", params={"patient_id": other["id"]})).status_code == 404
    assert await rows(outsider) == []


async def test_each_vital_keeps_its_own_time_behind_many_newer_readings(
    backend, clinician, patient, device
):
    now = int(time.time())
    for ago_s, celsius in ((7200, 38.0), (7100, 39.5), (9000, 36.5)):
        await add_readings(backend, patient["id"], [(now - ago_s, {"temperature": celsius})])
    await add_readings(backend, patient["id"], [(now - 2 * n, {"spo2": 97}) for n in range(900)])
    [row] = await rows(clinician)
    measured_at = clock.to_datetime(now - 7100).strftime("%Y-%m-%dT%H:%M:%SZ")
    assert row["values"]["temperature"] == {"value": 39.5, "ts": measured_at}
    assert (row["values"]["hr"], row["latest"]["temperature"]) == (None, None)
    assert (row["news2"]["total"], row["limits"]["hr"]) == (2, {"low": 40, "high": 100})
    assert [(each["id"], each["online"]) for each in row["devices"]] == [(device["id"], False)]


async def test_a_sparkline_shows_a_silence_as_a_gap(backend, clinician, patient):
    now = time.time()
    await add_readings(backend, patient["id"], [(now - 3600, {"hr": 60}), (now - 3599, {"hr": 63})])
    line = (await rows(clinician))[0]["sparkline"]
    assert (line["hr"][0], set(line["hr"][1:]), set(line["spo2"])) == (61.5, {None}, {None})
    assert line["step_s"] * len(line["hr"]) == pytest.approx(3600, rel=0.05)


async def test_a_sparkline_starts_afresh_when_monitoring_resumes(backend, clinician, patient):
    now = time.time()
    earlier = [(now - 7200 - n, {"hr": 60}) for n in range(30)]
    since = [(now - 5 * n, {"hr": 80}) for n in range(9)]
    await add_readings(backend, patient["id"], earlier + since)
    line = (await rows(clinician))[0]["sparkline"]
    assert (line["step_s"], set(line["hr"])) == (5, {None, 80})


async def test_the_work_grows_with_neither_patients_nor_readings(backend, db, admin, add_patient):
    async def cost():
        await db.command("profile", 2)
        await rows(admin)
        await db.command("profile", 0)
        asked = {"ns": {"$regex": r"\.(readings|bookmarks|patients|alerts|observations|devices)$"}}
        done = await db.system.profile.find(asked).to_list(None)
        await db.drop_collection("system.profile")
        return len(done), sum(each.get("keysExamined", 0) for each in done)

    async def add_history(patient, newest_s, count):
        history = [(newest_s - 2 * n, {"spo2": 97, "hr": 70}) for n in range(count)]
        await add_readings(backend, patient["id"], history)

    now, patient = time.time(), await add_patient()
    await add_readings(backend, patient["id"], [(now - 9000, {"temperature": 37})])
    await add_history(patient, now, 100)
    queries, keys = await cost()
    await add_history(patient, now - 200, 1_000)
    assert await cost() == (queries, keys)
    for _ in range(5):
        await add_history(await add_patient(), now, 1)
    assert (await cost())[0] == queries
