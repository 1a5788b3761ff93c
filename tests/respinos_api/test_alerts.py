"""Alerts, limits, the inbox and destinations over REST."""

import time

import pytest

from ingest.judge import Judge
from respinos_core.intake.readings import accept_bodies
from respinos_core.store import patients
from tests.support import eventually


@pytest.fixture
async def alert(backend, patient, clinician):
    stored = await patients.get(backend.db, patient["id"])
    await accept_bodies(backend, stored, [{"ts": time.time() - 20, "payload": {"SP02": 89}}])

    async def opened():
        await Judge(backend).round()
        return (await clinician.get("/alerts")).json()["items"]

    return (await eventually(opened))[0]


async def test_alert_is_listed_filtered_and_acknowledged_once(clinician, patient, alert):
    assert (alert["kind"], alert["severity"], alert["state"]) == ("spo2_low", "critical", "open")
    assert alert["detail"] == "SpO2 fell to 89 % (limit 94)."
    path = f"/alerts/{alert['id']}/acknowledge"
    first = (await clinician.post(path, json={"note": "=1+1 <b>"})).json()
    assert (first["state"], first["note"], first["acknowledged_by"]) == (
        "acknowledged",
        "=1+1 <b>",
        clinician.id,
    )
    assert (await clinician.post(path)).json() == first
    for state, count in {"open": 0, "acknowledged": 1, "active": 1, "resolved": 0}.items():
        listed = await clinician.get(
            "/alerts", params={"patient_id": patient["id"], "state": state}
        )
        assert len(listed.json()["items"]) == count


@pytest.mark.parametrize("action", ["acknowledge", "snooze", "resolve"])
async def test_patient_cannot_quieten_their_own_alert(patient_user, alert, action):
    assert (await patient_user.post(f"/alerts/{alert['id']}/{action}")).status_code == 403
    assert (await patient_user.get(f"/alerts/{alert['id']}")).json()["state"] == "open"


async def test_alert_is_assigned_only_to_staff_who_can_see_it(
    admin, clinician, outsider, patient_user, alert
):
    path = f"/alerts/{alert['id']}/assign"
    for user_id in (outsider.id, patient_user.id, "nobody"):
        refused = await admin.post(path, json={"user_id": user_id})
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "user_id")
    assert (await admin.post(path, json={"user_id": clinician.id})).json()[
        "assignee_id"
    ] == clinician.id
    inbox = (await clinician.get("/notifications")).json()
    assert [entry["kind"] for entry in inbox["items"]] == ["alert_assigned", "alert_opened"]


async def test_resolved_alert_keeps_its_history_and_cannot_be_snoozed(clinician, alert):
    path = f"/alerts/{alert['id']}"
    assert (await clinician.post(f"{path}/snooze", json={"minutes": 5})).json()["snoozed_until"]
    done = (await clinician.post(f"{path}/resolve", json={"note": "On oxygen."})).json()
    assert [(line["action"], line["note"]) for line in done["history"]] == [
        ("snoozed", None),
        ("resolved", "On oxygen."),
    ]
    assert (await clinician.post(f"{path}/snooze")).status_code == 409


async def test_inbox_is_marked_read_and_closes_with_access(admin, clinician, patient, alert):
    assert (await clinician.get("/notifications")).json()["unread"] == 1
    await clinician.post("/notifications/read")
    inbox = (await clinician.get("/notifications")).json()
    assert (inbox["unread"], inbox["items"][0]["alert_id"]) == (0, alert["id"])
    await admin.patch(f"/patients/{patient['id']}", json={"clinician_ids": []})
    assert (await clinician.get("/notifications")).json()["items"] == []


async def test_limits_change_one_by_one_and_null_restores_the_default(clinician, patient):
    path = f"/patients/{patient['id']}/limits"
    await clinician.patch(path, json={"spo2_low": {"limit": 87}})
    changed = (await clinician.patch(path, json={"spo2_low": {"delay_s": 30}})).json()["spo2_low"]
    assert (changed["limit"], changed["delay_s"], changed["custom"]) == (87, 30, True)
    restored = (await clinician.patch(path, json={"spo2_low": None})).json()["spo2_low"]
    assert (restored["limit"], restored["delay_s"], restored["custom"]) == (94, 10, False)


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"spo2_low": {"limit": 0.9}}, "spo2_low.limit"),
        ({"temperature_high": {"limit": 100.4}}, "temperature_high.limit"),
        ({"hr_high": {"limit": 35}}, "hr_high.limit"),
        ({"spo2_low": {"delay_s": 3600}}, "spo2_low.delay_s"),
    ],
)
async def test_limit_that_makes_no_sense_is_refused_by_name(clinician, patient, body, field):
    answer = await clinician.patch(f"/patients/{patient['id']}/limits", json=body)
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)


async def test_only_an_admin_sets_a_destination_and_its_url_is_never_shown(admin, clinician):
    body = {"name": "Desk", "url": "json://desk:hunter2@127.0.0.1:9/hook", "enabled": False}
    assert (await clinician.post("/destinations", json=body)).status_code == 403
    made = await admin.post("/destinations", json=body)
    assert (made.status_code, made.json()["include_health_data"]) == (201, False)
    assert "hunter2" not in made.text + (await admin.get("/destinations")).text
    refused = await admin.patch(f"/destinations/{made.json()['id']}", json={"url": "no such thing"})
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "url")
