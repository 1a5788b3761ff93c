from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from device_sim.lungs import NORMAL, forced_blow
from device_sim.telephone import Telespirometer, call_wav, make_call, speech
from tests.support.blows import blow_body, fev1_l, hesitant

FORTIETH_BIRTHDAY = "2025-03-01T09:00:00Z"


@pytest.fixture
async def man(add_patient):
    """GLI Global gives him an FEV1 of 3.2 L a z-score of -1.176 on his fortieth birthday."""
    found = await add_patient(birth_date="1985-03-01", sex="male", height_cm=175)
    return f"/patients/{found['id']}"


async def post(client, path, *bodies, ts=FORTIETH_BIRTHDAY):
    for place, body in enumerate(bodies):
        at = datetime.fromisoformat(ts) + timedelta(minutes=place)
        answer = await client.post(f"{path}/records", json={**body, "ts": at.isoformat()})
        assert answer.status_code == 201, answer.text
    return answer.json()


async def test_the_papers_values_stand_at_the_top_and_curves_come_only_alone(admin, man):
    body = blow_body(FVC=4.6)
    record = await post(admin, man, body)
    assert record["value"]["FVC"] == pytest.approx(4.0, abs=0.01)
    assert (record["device_value"]["FVC"], record["disagreement"]) == (4.6, True)
    alone = (await admin.get(f"/records/{record['id']}")).json()
    assert alone["graph"]["timeseries"] == body["graph"]["timeseries"]
    for route in ("records", "spirometry"):
        [listed] = (await admin.get(f"{man}/{route}")).json()["items"]
        assert (listed["value"], listed["graph"]) == (record["value"], None)


async def test_values_without_a_curve_are_scored_but_marked_unverified(admin, man):
    record = await post(admin, man, {"value": {"FVC": 4.2, "FEV1": 3.2}})
    assert (record["verified"], record["grade"]) == (False, {"FEV1": None, "FVC": None})
    assert record["reference"]["gli_global_2022"]["FEV1"]["z"] == -1.176
    assert "no curve" in record["interpretation"]["caution"]


async def test_a_session_is_graded_and_interpreted(admin, man):
    blows = [blow_body(fvc_l, 1.5, 12, session="s") for fvc_l in (4.4, 4.5, 4.45)]
    record = await post(admin, man, blow_body(curve=hesitant(5), session="s"), *blows)
    assert (record["grade"], record["complete"]) == ({"FEV1": "A", "FVC": "A"}, True)
    assert record["value"]["FEV1"] == pytest.approx(fev1_l(4.5, 1.5), abs=0.02)
    assert [blow["acceptable"]["FEV1"] for blow in record["manoeuvres"]] == [False, *[True] * 3]
    assert record["interpretation"]["pattern"] == "obstruction"


async def test_unusable_blows_are_compared_with_nothing(admin, man):
    record = await post(admin, man, blow_body(curve=hesitant(2.0)))
    assert record["value"]["FVC"] == pytest.approx(2.0, abs=0.01)
    assert (record["grade"]["FVC"], record["interpretation"]) == ("F", None)
    assert record["reference"]["gli_global_2022"]["FVC"]["z"] is None


@pytest.mark.parametrize(("tau_s", "significant"), [(1.3, False), (1.0, True)])
async def test_a_response_is_a_tenth_of_the_predicted_value(admin, man, tau_s, significant):
    pre = blow_body(4.5, 1.5, 12, session="s")
    record = await post(admin, man, pre, blow_body(4.5, tau_s, 12, session="s", phase="post"))
    response = record["bronchodilator"]
    gain_l = fev1_l(4.5, tau_s) - fev1_l(4.5, 1.5)
    assert response["FEV1"]["litres"] == pytest.approx(gain_l, abs=0.02)
    assert (response["significant"], response["gold_grade"]) == (significant, 2)
    assert record["value"]["FEV1"] < record["post"]["value"]["FEV1"]


@pytest.mark.parametrize(
    ("fields", "sets"),
    [
        ({"ethnicity": "caucasian"}, [True, True]),
        ({}, [True, False]),
        ({"sex": "other"}, [False, False]),
        ({"birth_date": "1925-01-01"}, [False, False]),
    ],
)
async def test_predictions_are_absent_where_equations_do_not_apply(
    admin, add_patient, fields, sets
):
    path = f"/patients/{(await add_patient(**fields))['id']}"
    predicted = (await admin.get(f"{path}/predicted")).json()
    assert [bool(predicted[name]) for name in ("gli_global_2022", "gli_2012")] == sets
    assert bool(predicted["reason"]) != all(sets)
    assert bool((await post(admin, path, blow_body()))["interpretation"]) == sets[0]


async def test_deleting_a_wrong_test_ends_its_alert(admin, man):
    now = datetime.now(UTC)
    await post(admin, man, blow_body(), ts=(now - timedelta(days=2)).isoformat())
    wrong = await post(admin, man, blow_body(2.5), ts=now.isoformat())
    [alert] = (await admin.get("/alerts", params={"state": "open"})).json()["items"]
    assert (alert["kind"], alert["severity"]) == ("spirometry_decline", "critical")
    await admin.delete(f"/records/{wrong['id']}")
    assert (await admin.get("/alerts", params={"state": "open"})).json()["items"] == []


@pytest.fixture(scope="module")
def call():
    """Two blows as a WAV file, and the larger of their true volumes."""
    flows = [forced_blow(NORMAL, 100, seed=seed, breath_in=False) for seed in (1, 2)]
    return call_wav(make_call(flows, 100)), max(float(np.sum(flow)) / 100 for flow in flows)


async def upload(client, path, wav, **fields):
    return await client.post(
        f"{path}/phone-spirometry", files={"file": ("c.wav", wav)}, data=fields
    )


async def test_a_call_with_no_calibration_gives_only_the_ratio(admin, man, call):
    record = (await upload(admin, man, call[0])).json()
    assert [name for name, value in record["value"].items() if value] == ["ratio"]
    assert record["value"]["ratio"] == pytest.approx(82, abs=2)
    assert (record["calibrated"], bool(record["reason"])) == (False, True)


async def test_a_call_takes_its_devices_calibration_and_is_stored_once(admin, man, call):
    device = {"name": "Phone", "kind": "telespirometer", "patient_id": man.rpartition("/")[2]}
    calibration = {"tilt_span_lps": Telespirometer().tilt_span_lps}
    await admin.post("/devices", json={**device, "calibration": calibration})
    first, again = [(await upload(admin, man, call[0])).json() for _ in range(2)]
    assert first["value"]["FVC"] == pytest.approx(call[1], rel=0.03)
    assert (again["id"], len(again["manoeuvres"])) == (first["id"], 2)


@pytest.mark.parametrize(
    ("wav", "fields", "field"),
    [
        (b"not a sound", {}, "file"),
        (call_wav(speech(4)), {}, "file"),
        (b"-", {"hz_per_lps": "0"}, "hz_per_lps"),
        (b"-", {"device_id": "someone else's"}, "device_id"),
        (b"-", {"ts": "2150-01-01T00:00:00Z"}, "ts"),
    ],
    ids=["text", "speech", "calibration", "device", "future"],
)
async def test_a_bad_upload_is_refused_by_name(admin, man, wav, fields, field):
    answer = await upload(admin, man, wav, **fields)
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)
