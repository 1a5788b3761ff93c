import pytest

from respinos_core.clock import to_datetime
from respinos_core.protocol.waveform import WaveformBlock
from respinos_core.store import events, waveforms

NOON = 1_740_830_400  # 2025-03-01


def at(seconds):
    return to_datetime(NOON + seconds).isoformat().replace("+00:00", "Z")


@pytest.fixture
async def path(db, patient):
    blocks = {0: [1, 2], 1: [3, None], 5: [5, 6]}
    docs = [
        waveforms.document(
            f"w{t}", patient["id"], "d", to_datetime(NOON + t), WaveformBlock("ecg", 2, samples)
        )
        for t, samples in blocks.items()
    ]
    await waveforms.insert(db, docs)
    for t, kind, count in ((0, "cough", 3), (60, "cough", None), (90, "apnoea", None)):
        event = {"patient_id": patient["id"], "device_id": "d", "kind": kind, "count": count}
        await events.insert_once(db, {"_id": f"e{t}", "ts": to_datetime(NOON + t), **event})
    return f"/patients/{patient['id']}"


async def test_replay_joins_blocks_trims_them_and_shows_gaps(clinician, path):
    query = {"since": at(0.5), "until": at(8)}
    replay = (await clinician.get(f"{path}/waveforms", params=query)).json()
    assert [segment["samples"] for segment in replay["segments"]] == [[2, 3, None], [5, 6]]
    assert replay["gaps"] == [{"since": at(2), "until": at(5)}, {"since": at(6), "until": at(8)}]


async def test_replay_ends_by_default_where_the_signal_does(clinician, path):
    assert (await clinician.get(f"{path}/waveforms")).json()["until"] == at(6)
    assert (await clinician.get(f"{path}/waveforms?channel=ppg")).json()["segments"] == []


async def test_a_long_replay_is_refused(clinician, path):
    answer = await clinician.get(f"{path}/waveforms", params={"since": at(0), "until": at(601)})
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, "until")


async def test_events_are_listed_newest_first_and_by_kind(clinician, path):
    listed = (await clinician.get(f"{path}/events")).json()["items"]
    assert [event["kind"] for event in listed] == ["apnoea", "cough", "cough"]
    assert (await clinician.get(f"{path}/events?kind=apnoea")).json()["items"] == listed[:1]


async def test_coughs_are_counted_by_bucket(clinician, path):
    found = (await clinician.get(f"{path}/coughs?date=2025-03-01&bucket=6h")).json()
    assert ([item["count"] for item in found["items"]], found["total"]) == ([0, 0, 4, 0], 4)
