import math
import time

import pytest

from respinos_core.clock import to_datetime
from tests.support.history import add_readings


@pytest.fixture
def path(patient):
    return f"/patients/{patient['id']}"


async def observe(client, path, **fields):
    answer = await client.post(f"{path}/observations", json=fields)
    assert answer.status_code == 201, answer.text
    return answer.json()


async def test_observations_complete_a_partial_score(backend, clinician, patient, path):
    vitals = {"spo2": 93, "hr": 95, "rr": 16, "temperature": 37}
    await add_readings(backend, patient["id"], [(time.time(), vitals)])
    score = (await clinician.get(f"{path}/news2")).json()
    assert (score["total"], score["missing"]) == (3, ["systolic", "consciousness"])
    await observe(clinician, path, consciousness="confusion")
    wrong = await observe(clinician, path, systolic=100, diastolic=60)
    score = (await clinician.get(f"{path}/news2")).json()
    assert (score["total"], score["partial"], score["risk"]) == (8, False, "high")
    assert (await clinician.delete(f"{path}/observations/{wrong['id']}")).status_code == 204
    assert (await clinician.get(f"{path}/news2")).json()["total"] == 6
    assert len((await clinician.get(f"{path}/observations")).json()["items"]) == 1


async def test_the_patients_scale_and_oxygen_are_used(backend, admin, add_patient):
    patient = await add_patient(spo2_scale=2, on_oxygen=True)
    await add_readings(backend, patient["id"], [(time.time(), {"spo2": 97})])
    assert (await admin.get(f"/patients/{patient['id']}/news2")).json()["total"] == 5


async def test_a_patient_enters_a_pressure_but_not_their_own_consciousness(patient_user, path):
    await observe(patient_user, path, systolic=120)
    answer = await patient_user.post(f"{path}/observations", json={"consciousness": "alert"})
    assert answer.status_code == 403


async def test_an_impossible_observation_is_refused_by_name(clinician, path):
    for body, word in [
        ({}, "systolic"),
        ({"systolic": 12}, "systolic"),
        ({"systolic": 80, "diastolic": 120}, "diastolic"),
        ({"consciousness": "alert", "diastolic": 80}, "diastolic"),
        ({"consciousness": "sleepy"}, "consciousness"),
        ({"systolic": 120, "ts": "2150-01-01T00:00:00Z"}, "ts"),
    ]:
        answer = await clinician.post(f"{path}/observations", json=body)
        assert (answer.status_code, word in answer.json()["detail"]) == (422, True)


async def test_pressure_is_estimated_only_once_calibrated_and_stays_out_of_news2(
    backend, clinician, patient, path
):
    def systolic(ptt_ms):
        return 120 - 100 * math.log(ptt_ms / 250)

    now = time.time()
    await add_readings(backend, patient["id"], [(now - 1, {"hr": 70, "ptt_ms": 230})])
    for days, ptt_ms in ((6, 200), (5, 250), (4, 300)):
        found = (await clinician.get(f"{path}/blood-pressure")).json()
        assert (found["calibrated"], found["latest"], found["items"]) == (False, None, [])
        at = now - days * 86_400
        await add_readings(backend, patient["id"], [(at + 10, {"ptt_ms": ptt_ms})])
        await observe(clinician, path, systolic=systolic(ptt_ms), ts=to_datetime(at).isoformat())
    found = (await clinician.get(f"{path}/blood-pressure")).json()
    assert (found["estimate"], found["items"]) == (True, [found["latest"]])
    assert found["latest"]["systolic"] == pytest.approx(systolic(230), abs=0.5)
    assert "systolic" in (await clinician.get(f"{path}/news2")).json()["missing"]
