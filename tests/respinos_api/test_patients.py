"""Registering, changing and archiving patients."""

from respinos_core import clock
from respinos_core.alerting.conditions import raise_alert
from respinos_core.store import alerts

BODY = {"name": "Simulated B", "birth_date": "1971-02-03", "sex": "male", "height_cm": 181}


async def names(client, **query):
    return [each["name"] for each in (await client.get("/patients", params=query)).json()["items"]]


async def test_each_role_lists_what_it_may_see(
    admin, clinician, outsider, patient_user, patient, add_patient
):
    await add_patient(name="Another")
    assert await names(admin) == ["Another", "Simulated A"]
    assert await names(clinician) == await names(patient_user) == ["Simulated A"]
    assert await names(admin, clinician_id=clinician.id) == await names(admin, q="ULATED")
    assert await names(outsider) == await names(outsider, clinician_id=clinician.id) == []


async def test_a_clinician_registers_patients_only_for_themself(clinician, outsider, patient_user):
    made = await clinician.post("/patients", json=BODY)
    assert (made.status_code, made.json()["clinician_ids"]) == (201, [clinician.id])
    for more in ({"clinician_ids": [outsider.id]}, {"user_id": patient_user.id}):
        assert (await clinician.post("/patients", json=BODY | more)).status_code == 403
    assert (await patient_user.post("/patients", json=BODY)).status_code == 403


async def test_only_an_admin_changes_who_sees_a_patient(
    admin, clinician, outsider, patient_user, patient
):
    path, team = f"/patients/{patient['id']}", {"clinician_ids": [outsider.id]}
    same_team = {"height_cm": 163.5, "clinician_ids": [clinician.id]}
    assert (await clinician.patch(path, json=same_team)).json()["height_cm"] == 163.5
    assert (await clinician.patch(path, json=team)).status_code == 403
    assert (await patient_user.patch(path, json={"name": "X"})).status_code == 403
    assert (await admin.patch(path, json=team)).status_code == 200
    assert [(await user.get(path)).status_code for user in (clinician, outsider)] == [404, 200]
    members = (await patient_user.get(f"{path}/care-team")).json()["items"]
    assert [member["name"] for member in members] == ["Outsider"]


async def test_a_bad_field_is_named(admin, clinician, patient_user, patient):
    for field, value, status in (
        ("name", "  ", 422),
        ("birth_date", "2199-01-01", 422),
        ("birth_date", "0001-01-01", 422),
        ("birth_date", 0, 422),
        ("sex", "f", 422),
        ("height_cm", 1.81, 422),
        ("timezone", "../../etc/passwd", 422),
        ("clinician_ids", [patient_user.id], 422),
        ("user_id", clinician.id, 422),
        ("user_id", patient_user.id, 409),
        ("heigth_cm", 170, 422),
    ):
        refused = await admin.post("/patients", json=BODY | {field: value})
        named = refused.json()["errors"][0]["field"].partition(".")[0]
        assert (refused.status_code, named) == (status, field)
    nulled = await admin.patch(f"/patients/{patient['id']}", json={"name": None})
    assert nulled.status_code == 422


async def test_a_name_comes_back_as_typed(admin, add_patient):
    name = ' =1+1 "Zoë" <b>\n$where'
    made = await add_patient(name=name, timezone="asia/jakarta")
    kept = (await admin.get(f"/patients/{made['id']}")).json()
    assert (kept["name"], kept["timezone"], kept["latest"]) == (name, "Asia/Jakarta", None)


async def test_delete_archives_a_patient_and_restore_brings_the_history_back(
    admin, clinician, patient, device, backend
):
    path = f"/patients/{patient['id']}"
    await admin.post(f"{path}/readings", json={"payload": {"HR": 72}})
    await raise_alert(backend, patient["id"], "probe_off", "k", clock.now(), "warning", "Off.")
    assert (await clinician.delete(path)).status_code == 403
    assert (await admin.delete(path)).status_code == 204
    assert (await admin.get(path)).status_code == 404
    assert await names(admin) == await names(clinician, archived=True) == []
    assert await names(admin, archived=True) == ["Simulated A"]
    assert (await admin.get(f"/devices/{device['id']}")).json()["patient_id"] is None
    assert await alerts.unresolved(backend.db, [patient["id"]]) == []
    assert (await clinician.post(f"{path}/restore")).status_code == 404
    assert (await admin.post(f"{path}/restore")).status_code == 200
    assert (await clinician.get(path)).json()["latest"]["hr"] == 72
