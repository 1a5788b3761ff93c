"""Readings and records over REST."""

import math

from respinos_core import clock
from respinos_core.intake.readings import accept_history
from respinos_core.store import patients, records

SESSION = {
    "kind": "monitoring",
    "note": "After a walk",
    "readings": [
        {"ts": "2025-03-01T08:00:00Z", "spo2": 96, "hr": 70},
        {"ts": "2025-03-01T09:00:02+01:00", "payload": {"SP02": 98, "HR": 75, "T": 85.0}},
        {"ts": "2025-03-01T08:00:04Z", "hr": 83},
    ],
}


def blow(fvc_l=4.0, tau_s=0.6):
    """An exponential breath out, whose FEV1 is `fvc_l * (1 - exp(-1 / tau_s))`."""
    curve = [0.0] * 50 + [fvc_l * -math.expm1(-n / 100 / tau_s) for n in range(800)]
    value = {"FVC": fvc_l, "FEV1": 3.24, "PEF": 6.6, "ratio": 81}
    return {"value": value, "graph": {"timeseries": curve, "XY": []}}


async def test_the_papers_body_posted_as_a_device_writes_it_is_a_reading(patient_user, patient):
    path = f"/patients/{patient['id']}/readings"
    raw = b'{"payload":{"SP02":"97","RR":16,"T":nan,"HR":72}}\r\n\x00'
    taken = (await patient_user.post(path, content=raw)).json()
    assert (taken["stored"], [value["name"] for value in taken["dropped"]]) == (1, ["temperature"])
    (reading,) = (await patient_user.get(path)).json()["items"]
    assert [reading[name] for name in ("spo2", "rr", "temperature", "hr")] == [97, 16, None, 72]
    assert reading["ts"].endswith("Z")


async def test_a_body_with_no_usable_value_is_refused_with_the_cause(clinician, patient):
    path = f"/patients/{patient['id']}/readings"
    for body, cause in (({"payload": {"HR": -999}}, "no signal"), ({"a": 1}, "none of SP02")):
        refused = await clinician.post(path, json=body)
        assert refused.status_code == 422
        assert cause in refused.json()["detail"]


async def test_readings_are_bounded_by_since_and_until(clinician, patient):
    path = f"/patients/{patient['id']}/readings"
    await clinician.post(path, json={"readings": SESSION["readings"][::-1]})
    for query, expected in (
        ("", [70, 75, 83]),
        ("newest_first=true&limit=2", [83, 75]),
        ("since=2025-03-01T09:00:02+01:00", [75, 83]),
        ("until=2025-03-01T08:00:04", [70, 75]),
        ("since=0001-01-01T00:00:00%2B23:00&until=9999-12-31T23:59:59-23:00", [70, 75, 83]),
    ):
        items = (await clinician.get(f"{path}?{query}")).json()["items"]
        assert [reading["hr"] for reading in items] == expected
    backwards = await clinician.get(f"{path}?since=2025-03-02&until=2025-03-01")
    assert backwards.json()["errors"][0]["field"] == "until"


async def test_a_session_sent_twice_is_one_record_with_a_summary(patient_user, clinician, patient):
    path = f"/patients/{patient['id']}/records"
    first, again = [(await patient_user.post(path, json=SESSION)).json() for _ in range(2)]
    assert (again["id"], first["intake"]["stored"], again["intake"]["stored"]) == (
        first["id"],
        3,
        0,
    )
    record = (await clinician.get(f"/records/{first['id']}")).json()
    assert (record["started_at"], record["ended_at"], record["note"]) == (
        "2025-03-01T08:00:00Z",
        "2025-03-01T08:00:04Z",
        "After a walk",
    )
    assert record["summary"] == {
        "readings": 3,
        "spo2": {"min": 96, "mean": 97, "max": 98},
        "hr": {"min": 70, "mean": 76, "max": 83},
        "rr": None,
        "temperature": None,
    }


async def test_a_session_of_the_papers_bare_bodies_holds_them_all(clinician, patient):
    body = {"readings": [{"payload": {"HR": 72}}] * 3}
    record = (await clinician.post(f"/patients/{patient['id']}/records", json=body)).json()
    assert (record["kind"], record["summary"]["readings"]) == ("monitoring", 3)


async def test_a_night_longer_than_any_device_message_is_taken(clinician, patient):
    night = [
        {"ts": 1_740_000_000 + 2 * n, "payload": {"SP02": 97, "HR": 60}} for n in range(14_400)
    ]
    made = await clinician.post(f"/patients/{patient['id']}/records", json={"readings": night})
    assert made.json()["summary"]["readings"] == 14_400


async def test_a_faulty_session_names_its_field_and_stores_nothing(clinician, patient):
    path, past = f"/patients/{patient['id']}", "2025-03-01T08:00:00Z"
    for body, field in (
        ({}, "readings"),
        ({"kind": "import"}, "kind"),
        ({"readings": {"$gt": ""}}, "readings"),
        ({**SESSION, "note": 5}, "note"),
        ({**SESSION, "ended_at": "2190-01-01T00:00:00Z"}, "ended_at"),
        ({"started_at": past, "ended_at": "2024-01-01T00:00:00Z"}, "ended_at"),
        ({"ended_at": past, "readings": [{"hr": 70}]}, "readings.0.ts"),
    ):
        refused = await clinician.post(f"{path}/records", json=body)
        assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, field)
    assert (await clinician.get(path)).json()["latest"] is None


async def test_the_papers_spirometry_body_becomes_a_record(patient_user, clinician, patient):
    path = f"/patients/{patient['id']}/records"
    await patient_user.post(path, json=SESSION)
    made = (await patient_user.post(path, json=blow())).json()
    assert made["kind"] == "spirometry"
    assert math.isclose(made["value"]["FEV1"], 4 * (1 - math.exp(-1 / 0.6)), abs_tol=0.05)
    for query, kinds in (("", ["spirometry", "monitoring"]), ("?kind=monitoring", ["monitoring"])):
        for listing in (path, "/records"):
            items = (await clinician.get(listing + query)).json()["items"]
            assert [record["kind"] for record in items] == kinds


async def test_staff_annotate_and_withdraw_a_record_and_its_readings_stay(
    clinician, patient_user, patient, add_patient
):
    base = f"/patients/{patient['id']}"
    record_id = (await clinician.post(f"{base}/records", json=SESSION)).json()["id"]
    path, other = f"{base}/records/{record_id}", await add_patient(clinician_ids=[clinician.id])
    assert (await clinician.get(f"/patients/{other['id']}/records/{record_id}")).status_code == 404
    assert (await clinician.patch(path, json={"note": "Cold hands"})).json()["note"] == "Cold hands"
    assert (await patient_user.delete(path)).status_code == 403
    assert (await clinician.delete(path)).status_code == 204
    assert (await clinician.get(path)).status_code == 404
    export = (await clinician.get(f"{base}/export")).json()
    assert (len(export["readings"]), export["records"]) == (3, [])
    assert export["withdrawn_records"][0]["withdrawn_by"] == clinician.id


async def test_withdrawing_an_import_takes_back_only_what_it_added(clinician, patient, backend):
    base, start_s = f"/patients/{patient['id']}", 1_740_000_000
    await clinician.post(f"{base}/readings", json={"ts": start_s + 1, "hr": 61})
    rows = [(start_s + 4 * n, {"spo2": 85}) for n in range(60)]
    await accept_history(backend, await patients.get(backend.db, patient["id"]), rows, "night")
    span = {"started_at": clock.to_datetime(start_s), "ended_at": clock.to_datetime(rows[-1][0])}
    record = {"_id": "night", "patient_id": patient["id"], "kind": "import", **span}
    await records.insert_once(backend.db, record)
    assert await backend.db.alerts.count_documents({}) == 1
    assert (await clinician.delete("/records/night")).status_code == 204
    export = (await clinician.get(f"{base}/export")).json()
    assert ([reading["hr"] for reading in export["readings"]], export["alerts"]) == ([61], [])
