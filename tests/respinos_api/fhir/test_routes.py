import pytest

from respinos_api.fhir import service
from tests.support.blows import blow_body, fev1_l, hesitant
from tests.support.case import NOON, post
from tests.support.history import add_readings

LOINC = "http://loinc.org"


def ids(resources):
    return [resource["id"] for resource in resources]


def parts(observation):
    return {
        part["code"]["coding"][0]["code"]: part.get("valueQuantity", {}).get("value")
        for part in observation["component"]
    }


async def test_vital_signs_have_their_codes_and_units(clinician, man, find):
    for code, value, unit in [
        ("2708-6", 97, "%"),
        (f"{LOINC}|59408-5", 97, "%"),
        ("8867-4", 72, "/min"),
        ("9279-1", 16, "/min"),
        ("8310-5", 36.8, "Cel"),
    ]:
        [found] = await find(clinician, "Observation", patient=man, code=code)
        assert (found["valueQuantity"]["value"], found["valueQuantity"]["code"]) == (value, unit)
        assert found["effectiveDateTime"] == "2025-03-01T12:00:00.000Z"
        assert found["meta"]["security"][0]["code"] == "HTEST"
    for params, count in [
        ({"code": "2708-6,59408-5,8867-4"}, 2),
        ({"code": ["2708-6", "8867-4"]}, 0),
        ({"code": "http://snomed.info/sct|8867-4"}, 0),
        ({"code": "|8867-4"}, 0),
        ({"category": "vital-signs"}, 8),
        ({"category": "vital-signs", "date": ["ge2025-02-27", "lt2025-03"]}, 2),
        ({"category": "vital-signs", "date": "2025-02-26,2025-02-28", "_count": 1}, 2),
        ({"status": "cancelled"}, 0),
    ]:
        found = await find(clinician, "Observation", subject=f"Patient/{man}", **params)
        assert len(found) == count, params


async def test_companion_results_travel_and_an_estimate_never_passes_for_a_cuff(admin, man, find):
    cuffs = await find(admin, "Observation", code="85354-9")
    assert [parts(cuff)["8480-6"] for cuff in cuffs] == [142, 120, 102, 118]
    assert "dataAbsentReason" in cuffs[-1]["component"][1]
    *_, estimate = await find(admin, "Observation", code="bp-estimate")
    assert parts(estimate)["systolic-estimate"] == pytest.approx(120, abs=1)
    assert LOINC not in str(estimate)
    coughs, apnoea, ecg = [
        (await find(admin, "Observation", code=code))[0] for code in ("coughs", "apnoea", "ecg")
    ]
    assert (coughs["valueInteger"], apnoea["valueBoolean"]) == (7, True)
    assert (ecg["valueSampledData"]["period"], ecg["valueSampledData"]["data"]) == (
        4,
        "0.1 E -0.25",
    )
    await admin.delete(f"/patients/{man}/observations/{cuffs[0]['id']}")
    assert await find(admin, "Observation", code="85354-9") == cuffs[1:]


async def test_a_test_is_a_report_whose_results_can_be_read(admin, man, fhir, find):
    bare, full = await find(admin, "DiagnosticReport", patient=man, category="PF", code="81458-2")
    fev1 = await fhir(admin, bare["result"][0]["reference"])
    assert (fev1["valueQuantity"]["value"], parts(fev1)["z-score"]) == (3.2, -1.176)
    assert await fhir(admin, f"DiagnosticReport/{full['id']}") == full
    assert "Obstruction" in full["conclusion"]
    pre_and_post = await find(admin, "Observation", code="20150-9", date="2025-03-01T13:00")
    assert {each["code"]["text"]: each["valueQuantity"]["value"] for each in pre_and_post} == {
        "FEV1": pytest.approx(fev1_l(4.5, 1.5), abs=0.02),
        "FEV1 after bronchodilator": pytest.approx(fev1_l(4.5, 1.0), abs=0.02),
    }


async def test_an_unusable_blow_gives_no_number(admin, patient, find):
    await post(admin, f"/patients/{patient['id']}/records", NOON, **blow_body(curve=hesitant(2)))
    found = await find(admin, "Observation")
    assert [("dataAbsentReason" in each, "valueQuantity" in each) for each in found] == [
        (True, False)
    ] * 5


async def test_every_observation_reads_back_but_not_for_a_stranger(
    clinician, outsider, man, fhir, find
):
    found = await find(clinician, "Observation") + await find(clinician, "Observation", code="ecg")
    assert len({each["code"]["text"] for each in found}) == 21
    for each in found:
        assert await fhir(clinician, f"Observation/{each['id']}") == each
        await fhir(outsider, f"Observation/{each['id']}", 404)
    assert await find(outsider, "Observation") == []
    for made_up in ("x", "zz-hr", f"{man}.7-bp-estimate", f"{found[0]['id']}-hr"):
        await fhir(clinician, f"Observation/{made_up}", 404)


async def test_pages_of_any_size_give_each_result_once_in_order(admin, backend, man, find):
    await add_readings(backend, man, [(NOON.timestamp(), {"hr": 60 + n}) for n in range(9)])
    whole = await find(admin, "Observation", _count=5_000)
    times = [each["effectiveDateTime"] for each in whole]
    assert (times, len(set(ids(whole)))) == (sorted(times), len(whole))
    assert await find(admin, "Observation", _count=3) == whole
    assert await find(admin, "Observation", _count=7, _sort="-date") == whole[::-1]


async def test_a_backfill_between_two_pages_shifts_nothing(admin, backend, patient, fhir, find):
    noon_s = NOON.timestamp()
    await add_readings(
        backend, patient["id"], [(noon_s + n // 3, {"hr": 60 + n}) for n in range(6)]
    )
    before = ids(await find(admin, "Observation"))
    first = await fhir(admin, "Observation", _count=2)
    await add_readings(backend, patient["id"], [(noon_s - 9, {"hr": 50}), (noon_s, {"hr": 51})])
    rest = await find(admin, first["link"][1]["url"])
    given = ids([entry["resource"] for entry in first["entry"]] + rest)
    assert [each for each in given if each in before] == before


async def test_a_bad_search_names_its_parameter(admin, patient, fhir, monkeypatch):
    monkeypatch.setattr(service, "MOST_PATIENTS", 1)
    for name, value in [
        ("date", "2025-13"),
        ("_count", "0"),
        ("_count", "many"),
        ("_sort", "code"),
        ("cursor", "x"),
        ("pateint", "x"),
        ("code:not", "8867-4"),
        ("code", "a," * 200),
        ("code", "\x00"),
    ]:
        [issue] = (await fhir(admin, "Observation", 400, **{name: value}))["issue"]
        assert issue["diagnostics"].startswith(f"{name}: ")
    await admin.post(
        "/patients", json={k: patient[k] for k in ("name", "birth_date", "sex", "height_cm")}
    )
    assert "patient: is needed" in str(await fhir(admin, "Observation", 400))


async def test_every_refusal_is_an_operation_outcome(admin, anonymous, fhir):
    for client, path, status in [
        (anonymous, "Observation", 401),
        (admin, "Encounter", 404),
        (admin, "Observation?patient=nobody", 404),
        (admin, "Patient?_format=xml", 406),
    ]:
        assert (await fhir(client, path, status))["resourceType"] == "OperationOutcome"
    written = await admin.post("http://respinos.test/fhir/Patient", json={})
    assert (written.status_code, written.headers["allow"]) == (405, "GET")
    assert written.json()["issue"][0]["code"] == "not-supported"


async def test_a_lenient_search_leaves_what_it_ignored_out_of_its_link(admin):
    url = "http://respinos.test/fhir/Patient"
    answer = await admin.get(f"{url}?name=a&colour=blue", headers={"Prefer": "handling=lenient"})
    assert answer.json()["link"] == [{"relation": "self", "url": f"{url}?name=a"}]


async def test_patients_are_found_by_id_and_name(admin, add_patient, patient, find):
    other = await add_patient(name="Simulated B")
    assert ids(await find(admin, "Patient", _count=1)) == [patient["id"], other["id"]]
    assert ids(await find(admin, "Patient", name="ted b")) == [other["id"]]
    [found] = await find(admin, "Patient", _id=f"{patient['id']},nobody")
    assert (found["gender"], found["birthDate"]) == ("female", "1958-04-23")


async def test_a_device_that_moved_on_is_still_read_but_tells_nothing_of_its_new_patient(
    admin, clinician, add_patient, patient, device, fhir, find
):
    [held] = await find(clinician, "Device", patient=patient["id"])
    assert held["patient"] == {"reference": f"Patient/{patient['id']}"}
    await admin.patch(f"/devices/{device['id']}", json={"patient_id": (await add_patient())["id"]})
    moved = await fhir(clinician, f"Device/{device['id']}")
    assert moved.keys() == {"resourceType", "id", "status", "type"}
    assert await find(clinician, "Device") == []
