"""Silence, sessions and device events."""

import time

import pytest

from ingest import events
from ingest.directory import Directory
from ingest.presence import Presence
from ingest.roll_call import RollCall
from respinos_core.protocol.control import DeviceState
from respinos_core.protocol.events import DeviceEvent
from respinos_core.protocol.topics import partition_of
from tests.support import eventually

T = 1_780_000_000.0


def streaming(*offsets_s, usable=True):
    presence = Presence(0)
    for offset in offsets_s:
        presence.hear(T + offset, T + offset, usable)
    return presence


def test_stream_that_stops_is_silent_on_time():
    presence = streaming(0, 2, 4)
    assert presence.overdue(T + 63.9, 0, 60) is None
    assert presence.overdue(T + 64, 0, 60) == "device_silent"


def test_spot_checks_are_not_monitoring():
    assert streaming(0, 3600, 7200, 10_800).overdue(T + 99_999, 0, 60) is None


def test_the_backends_own_outage_does_not_count():
    presence = streaming(0, 2, 4)
    assert presence.overdue(T + 500, T + 490, 60) is None
    assert presence.overdue(T + 550, T + 490, 60) == "device_silent"


def test_last_will_and_heartbeats_are_no_stop_and_no_reading():
    presence = streaming(0, 2, 4)
    presence.report(DeviceState(True, "monitoring"), T + 30)
    presence.report(DeviceState(False), T + 40)
    assert presence.overdue(T + 64, 0, 60) == "device_silent"


def test_outbox_drained_after_a_deliberate_stop_does_not_restart_the_watch():
    presence = streaming(0, 2, 4)
    assert presence.report(DeviceState(True, "idle", ts=T + 13), T + 13) == (T, T + 4)
    for offset in (6, 8, 10, 12):
        presence.hear(T + offset, T + 14, True)
    assert presence.overdue(T + 999, 0, 60) is None


@pytest.mark.parametrize(
    ("modes", "due"), [(("monitoring", "idle"), None), (("idle", "monitoring"), "device_silent")]
)
def test_older_state_that_a_crashed_broker_sends_again_changes_nothing(modes, due):
    presence = Presence(0)
    older, newer = (DeviceState(True, mode, ts=T + 10 * n) for n, mode in enumerate(modes))
    for state in (older, newer, older):
        presence.report(state, T + 20)
    assert presence.overdue(T + 999, 0, 60) == due


def test_state_from_a_clock_that_was_set_back_counts():
    presence = Presence(0)
    presence.report(DeviceState(True, "idle", ts=T + 3_600), T)
    presence.report(DeviceState(True, "monitoring", ts=T + 10), T + 10)
    assert presence.overdue(T + 999, 0, 60) == "device_silent"


async def test_message_left_over_from_a_partition_given_up_spoils_no_watch(ward, device):
    directory, partition, now = Directory(ward.db), partition_of(device.id), time.time()
    await directory.refresh([device.id])
    roll_call = RollCall(ward.backend, directory)
    await roll_call.adopt(partition)
    roll_call.report(device.id, DeviceState(True, "monitoring"), now, retained=False)
    await roll_call.flush()
    roll_call.give_up(partition)
    roll_call.hear(device.id, now, now, usable=True)
    await roll_call.flush()
    assert (await ward.db.presence.find_one())["monitoring"]


def test_stream_of_no_signal_markers_is_a_probe_off():
    assert streaming(*range(0, 70, 2), usable=False).overdue(T + 69, 0, 60) == "probe_off"


@pytest.fixture
async def impatient(ward, monkeypatch):
    monkeypatch.setattr("ingest.roll_call.LEAST_SILENT_S", 0)
    await ward.set_limits(device_silent={"delay_s": 1})


async def monitor(device, first_seq=0):
    seqs = range(first_seq, first_seq + 3)
    for seq in seqs:
        device.reading(seq, time.time() - 2 * (seqs[-1] - seq))
    await device.receipted(seqs)


async def test_silence_alerts_once_across_a_restart_and_resolves_when_heard(
    ward, impatient, run_worker, device
):
    async with run_worker():
        await monitor(device)
        [alert] = await eventually(lambda: ward.alerts(kind="device_silent", untold=False))
        assert alert["state"] == "open"
    async with run_worker():
        await ward.set_limits()
        device.reading(9, time.time())
        await device.receipted([9])
    assert [alert["state"] for alert in await ward.alerts()] == ["resolved"]
    assert await ward.inbox() == ["alert_opened"]


@pytest.mark.parametrize("how", ["state", "command"])
async def test_deliberate_stop_makes_a_record_and_no_alert(ward, worker, device, how):
    await monitor(device)
    if how == "state":
        device.send({"online": True, "mode": "idle"}, "state")
    else:
        ward.backend.mqtt.publish(f"{device.prefix}/commands", '{"id":"1","action":"stop"}', 1)
    record = await eventually(lambda: ward.db.records.find_one({"kind": "monitoring"}))
    times = [reading["ts"] for reading in await ward.readings()]
    assert record["started_at"] == times[0] < times[-1] < record["ended_at"]
    assert await eventually(lambda: ward.db.presence.find_one({"monitoring": False}))
    assert await ward.alerts() == []


async def send_event(device, seq, ts, kind, active):
    device.send(
        {"event": {"kind": kind, "active": active}, "stream": "s", "seq": seq, "ts": ts}, "events"
    )
    await device.receipted([seq])


async def test_flickering_probe_pages_once_but_every_apnoea_pages(ward, worker, device):
    start = time.time() - 100
    for seq in range(8):
        await send_event(device, seq, start + seq, ("probe_off", "apnoea")[seq // 4], seq % 2 == 0)
    found = [(a["kind"], a["state"], a["paged"]) for a in await ward.alerts()]
    assert found == [
        ("probe_off", "resolved", True),
        ("probe_off", "resolved", False),
        ("apnoea", "resolved", True),
        ("apnoea", "resolved", True),
    ]


async def test_event_overtaken_by_its_own_end_is_a_past_episode(ward, worker, device):
    now = time.time()
    await send_event(device, 2, now - 10, "low_battery", False)
    await send_event(device, 1, now - 50, "low_battery", True)
    assert [(a["state"], a["past"]) for a in await ward.alerts()] == [("resolved", True)]


async def test_probe_off_again_that_overtakes_the_earlier_end_stands(ward, worker, device):
    now = time.time()
    for seq, active in ((1, True), (3, True), (2, False)):
        await send_event(device, seq, now - 50 + seq, "probe_off", active)
    assert [alert["state"] for alert in await ward.alerts()] == ["resolved", "open"]


async def test_end_that_another_worker_stores_at_the_same_moment_resolves_the_alert(
    ward, device, monkeypatch
):
    directory, now, original = Directory(ward.db), time.time(), events.raise_alert
    await directory.refresh([device.id])
    source = ward.backend, directory.patient_at(device.id, now), device.id

    async def overtaken(*arguments):
        await events.accept_event(*source, "end", now, DeviceEvent("apnoea", active=False))
        await original(*arguments)

    monkeypatch.setattr(events, "raise_alert", overtaken)
    await events.accept_event(*source, "start", now - 5, DeviceEvent("apnoea"))
    assert [alert["state"] for alert in await ward.alerts()] == ["resolved"]
