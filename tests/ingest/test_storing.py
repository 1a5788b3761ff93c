"""From a device's publish to the store and back to its receipt."""

import asyncio
import json
import time

import pytest
from pymongo.errors import AutoReconnect

from ingest.inbox import Message
from respinos_core.protocol.vitals import VITAL_SIGNS
from respinos_core.store import devices, readings, rejects, workers
from tests.support import eventually


async def stored(ward, count, patient=None):
    async def enough():
        found = await ward.readings(patient)
        return found if len(found) >= count else None

    return await eventually(enough, what=f"{count} readings")


async def latest(ward):
    return (await readings.latest(ward.db, [ward.patient["_id"]]))[ward.patient["_id"]]


async def test_bare_body_is_stamped_on_arrival_and_shown_live(ward, worker, device):
    events = []
    topic = f"respinos/v1/patients/{ward.patient['_id']}/events"
    await ward.backend.mqtt.subscribe(topic, lambda _, raw: events.append(json.loads(raw)))
    before = time.time()
    device.send('{"payload":{"SP02":97,"RR":16,"T":36.6,"HR":72}}')
    [reading] = await stored(ward, 1)
    assert [reading[name] for name in VITAL_SIGNS] == [97, 72, 16, 36.6]
    assert before - 0.001 <= reading["ts"].timestamp() <= time.time()
    [shown] = await eventually(lambda: [e for e in events if e["type"] == "readings"])
    assert shown["data"][0]["spo2"] == 97


async def test_every_recorded_field_input_is_stored_as_expected(ward, worker, device, data_dir):
    cases = json.loads((data_dir.parent / "field-inputs.json").read_text())["bodies"]
    for case in cases:
        device.send(case["body"])
    device.reading(1, stream="end", HR=71)
    await device.receipted([1], "end")
    found = [{k: r[k] for k in VITAL_SIGNS if r[k] is not None} for r in await ward.readings()]
    assert found[:-1] == [case["stored"] for case in cases if "stored" in case]
    assert await ward.db.rejected_messages.count_documents({}) == sum(
        "rejected" in c for c in cases
    )


async def test_resent_readings_are_stored_once_and_receipted_again(ward, worker, device):
    for _ in range(2):
        device.receipts.clear()
        for seq in range(1, 51):
            device.reading(seq, T=85, HR=70)
        await device.receipted(range(1, 51))
    assert len(await ward.readings()) == 50
    dropped = await ward.db.dropped_values.find_one()
    assert (dropped["count"], dropped["reason"]) == (50, "the DS18B20's power-on value")


async def test_same_time_and_restarted_counter_are_not_repeats(ward, worker, device):
    now = time.time()
    device.reading(1, now), device.reading(2, now), device.reading(1, now, stream="rebooted")
    for _ in range(2):
        device.send({"payload": {"HR": 70}, "seq": 1})
        device.send({"payload": {"HR": 70}})
    device.reading(3, now)
    await device.receipted([3])
    assert len(await ward.readings()) == 8


async def test_backfill_is_in_time_order_and_leaves_latest_alone(ward, worker, device):
    now = time.time()
    device.reading(0, now, HR=99)
    for seq in range(1, 1801):
        device.reading(seq, now - 3602 + 2 * seq)
    await device.receipted(range(1801))
    times = [reading["ts"] for reading in await ward.readings()]
    assert (len(times), times) == (1801, sorted(times))
    assert (await latest(ward))["hr"] == 99


@pytest.mark.parametrize(("ts", "fault"), [(4_000_000_000, "ahead"), (12, "unset")])
async def test_wrong_clock_is_marked_judged_and_then_replaced(ward, worker, device, ts, fault):
    await ward.set_limits(spo2_low={"delay_s": 0})
    device.reading(1, ts, SP02=85)
    await device.receipted([1])
    first = await latest(ward)
    assert (first["clock_fault"], first["device_ts"]) == (fault, str(ts))
    assert abs(first["ts"].timestamp() - time.time()) < 60
    await eventually(lambda: ward.alerts(kind="spo2_low"))
    device.reading(2, time.time(), SP02=97)
    await device.receipted([2])
    assert (await latest(ward))["spo2"] == 97


async def test_flood_of_bad_messages_holds_up_nothing_and_is_bounded(ward, worker, device):
    for seq in range(3_000):
        device.send(f'{{"stream":"s","seq":{seq},"payload":{{"HR":')
    device.reading(3_000)
    await device.receipted(range(3_001))
    assert len(await ward.readings()) == 1
    kept, _ = await rejects.page(ward.db, "rejected_messages", None, 1_000, None)
    assert len(kept) == 100
    assert "cut short" in kept[0]["reason"]


async def test_flood_is_set_aside_behind_a_neighbour_and_loses_nothing(
    ward, run_worker, connect_device, monkeypatch
):
    monkeypatch.setattr("respinos_core.protocol.topics.zlib.crc32", lambda _: 3)
    neighbour = await ward.admit()
    flooding, quiet = await connect_device(), await connect_device(neighbour)
    async with run_worker():
        pass
    for seq in range(8_000):
        flooding.reading(seq)
    await flooding.client.subscribe(
        f"{flooding.prefix}/commands", print
    )  # The broker has them all.
    quiet.reading(1)
    flood_stored_by_then = []
    await quiet.client.subscribe(
        f"{quiet.prefix}/receipts",
        lambda *_: flood_stored_by_then.extend(
            b - a + 1 for r in flooding.receipts for a, b in r["seqs"]
        ),
    )
    async with run_worker():
        await flooding.receipted(range(8_000))
        await quiet.receipted([1])
    assert sum(flood_stored_by_then) < 8_000
    assert len(await ward.readings()) == 8_000


async def test_late_reading_belongs_to_whoever_had_the_device(ward, worker, device):
    device.reading(1, time.time())
    await device.receipted([1])
    before = time.time() - 0.002
    successor = await ward.admit()
    await devices.update(ward.db, device.id, {"patient_id": successor["_id"]})
    device.reading(2, time.time() + 0.002, HR=80), device.reading(3, before, HR=60)
    await device.receipted([2, 3])
    assert sorted(reading["hr"] for reading in await ward.readings()) == [60, 70]
    assert [reading["hr"] for reading in await ward.readings(successor)] == [80]


async def test_no_receipt_until_the_write_succeeds(ward, worker, device, monkeypatch):
    attempts = []

    async def away(*_):
        attempts.append(1)
        raise AutoReconnect

    with monkeypatch.context() as patch:
        patch.setattr(readings, "insert", away)
        device.reading(1)
        await eventually(lambda: len(attempts) >= 2)
        assert device.receipts == []
    await device.receipted([1])
    assert len(await ward.readings()) == 1


async def test_bare_reading_whose_acknowledgement_was_lost_is_stored_once(
    ward, run_worker, device, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(Message, "acknowledge", lambda _: None)
        async with run_worker():
            for _ in range(3):
                device.send({"payload": {"HR": 70}})
            await stored(ward, 3)
    device.send({"payload": {"HR": 70}})
    async with run_worker():
        device.reading(1, HR=71)
        await device.receipted([1])
    assert [reading["hr"] for reading in await ward.readings()] == [70, 70, 70, 70, 71]


async def test_retained_reading_is_not_stored_again_at_each_start(ward, run_worker, device):
    async with run_worker():
        device.send({"payload": {"HR": 70}}, retain=True)
        await stored(ward, 1)
    async with run_worker():
        device.reading(1)
        await device.receipted([1])
    assert len(await ward.readings()) == 2


async def test_two_workers_share_the_partitions_and_one_takes_over(ward, run_worker, device):
    async def holders():
        return len(await ward.db.partitions.distinct("worker", {"working": True}))

    async def shared():
        return await holders() == 2 and await workers.healthy(ward.db)

    async with run_worker():
        async with run_worker():
            await eventually(shared)
            device.reading(1)
            await device.receipted([1])
        device.reading(2)
        await device.receipted([2])
        await eventually(lambda: workers.healthy(ward.db))
        assert await holders() == 1
    assert not await workers.healthy(ward.db)


async def test_worker_that_hangs_is_not_healthy(ward, worker, device, monkeypatch):
    released = asyncio.Event()

    async def unhealthy():
        return not await workers.healthy(ward.db)

    async def hang(*_):
        await released.wait()
        return set()

    monkeypatch.setattr("ingest.pipeline._STUCK_S", 0.5)
    monkeypatch.setattr(readings, "insert", hang)
    device.reading(1)
    assert await eventually(unhealthy)
    released.set()
