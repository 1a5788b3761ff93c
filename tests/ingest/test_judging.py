"""Alerts from stored readings: the same in any order, and told to people once."""

import asyncio
import random
import time
from datetime import UTC, datetime, timedelta

import pytest

from ingest.housekeeping import check_daily_spirometry
from ingest.judge import Judge
from ingest.timers import run_timers
from respinos_api.alerts import service
from respinos_api.alerts.schemas import Snooze
from respinos_core import clock
from respinos_core.alerting import telling
from respinos_core.intake.readings import accept_bodies, accept_history
from respinos_core.store import alerts, readings, records, watches


@pytest.fixture
def now():
    return round(time.time())


async def judge(ward):
    """Judge everyone who is waiting, now rather than when their timers run out."""
    waiting = {"$or": [{"due_at": {"$exists": True}}, {"claim": {"$exists": True}}]}
    await ward.db.watches.update_many(waiting, {"$set": {"due_at": 0, "claimed_until": 0}})
    judging = Judge(ward.backend)
    await judging.round()
    await asyncio.gather(*judging._apart)


async def send(ward, series, patient=None, key="SP02"):
    bodies = [{"ts": ts, "payload": {key: value}} for ts, value in series]
    await accept_bodies(ward.backend, patient or ward.patient, bodies)
    await judge(ward)


def steady(start, end, value):
    return [(ts, value) for ts in range(start, end, 2)]


def facts(alerts):
    return [
        [a[k] for k in ("started_at", "opened_at", "resolved_at", "state", "value", "severity")]
        for a in alerts
    ]


async def test_breach_opens_one_alert_for_nurse_and_patient_and_recovery_resolves_it(ward, now):
    await send(ward, steady(now - 120, now - 100, 92))
    await send(ward, steady(now - 100, now - 70, 92))
    [alert] = await ward.alerts()
    assert (alert["kind"], alert["state"], alert["severity"]) == ("spo2_low", "open", "warning")
    assert alert["opened_at"].timestamp() == now - 110
    await send(ward, steady(now - 70, now, 97))
    [alert] = await ward.alerts()
    assert (alert["state"], alert["resolved_at"].timestamp()) == ("resolved", now - 10)
    assert await ward.inbox() == await ward.inbox(ward.login) == ["alert_opened"]
    assert await ward.inbox(ward.admin) == []


@pytest.mark.parametrize("seed", range(6))
async def test_alerts_are_the_same_in_any_order_of_arrival(ward, now, seed):
    chance, series, ts = random.Random(seed), [], now - 4_000
    while ts < now - 300:
        end = ts + chance.choice([2, 4, 10, 12, 30, 62, 140])
        series += steady(ts, end, chance.choice([84, 92, 97, 97, 98]))
        ts = end
    await send(ward, series)
    other, size = await ward.admit(), len(series) // 9
    if seed % 2:
        chance.shuffle(series)
    parts = [series[start : start + size] for start in range(0, len(series), size)]
    if seed:
        chance.shuffle(parts)
    for part in parts:
        await send(ward, part, other)
    expected = facts(await ward.alerts())
    assert len(expected) > 3
    assert facts(await ward.alerts(other)) == expected


async def test_backfilled_breach_is_a_past_episode_and_leaves_todays_alert_alone(ward, now):
    await send(ward, steady(now - 30, now, 90))
    [today] = await ward.alerts()
    await service.acknowledge(ward.backend, today, ward.nurse, None)
    hour = steady(now - 3_600, now - 2_000, 97) + steady(now - 2_000, now - 1_900, 89)
    await send(ward, hour + steady(now - 1_900, now - 1_800, 97))
    await send(ward, steady(now - 1_800, now - 30, 97))
    past, same = await ward.alerts()
    assert (past["past"], past["state"], past["paged"]) == (True, "resolved", False)
    assert (same["_id"], same["state"], same["started_at"]) == (
        today["_id"],
        "acknowledged",
        today["started_at"],
    )
    assert await ward.inbox() == ["alert_opened", "alert_past"]


async def test_backfill_cut_in_the_middle_of_its_breach_does_not_reopen_todays_alert(ward, now):
    await send(ward, steady(now - 30, now, 92))
    [today] = await ward.alerts()
    await service.acknowledge(ward.backend, today, ward.nurse, None)
    await send(ward, steady(now - 2_000, now - 1_900, 80))
    await send(ward, steady(now - 1_900, now - 30, 97))
    past, same = await ward.alerts()
    assert (past["past"], past["value"]) == (True, 80)
    assert (same["_id"], same["state"], same["value"]) == (today["_id"], "acknowledged", 92)
    assert await ward.inbox() == ["alert_opened", "alert_past"]


async def test_past_notice_does_not_stand_in_for_a_page(ward, now):
    await send(ward, steady(now - 900, now - 850, 90) + steady(now - 850, now - 30, 97))
    await send(ward, steady(now - 30, now, 90))
    assert await ward.inbox() == ["alert_past", "alert_opened"]


async def test_alert_that_late_readings_show_to_be_a_spike_is_withdrawn(ward, now):
    await send(ward, [(now - 30, 70)])
    assert len(await ward.alerts()) == 1
    await send(ward, steady(now - 28, now, 97))
    assert await ward.alerts() == []
    assert (await ward.db.alerts.find_one())["state"] == "resolved"


@pytest.mark.parametrize("quieten", ["acknowledge", "snooze"])
async def test_alert_that_grows_worse_speaks_again(ward, now, quieten):
    await send(ward, steady(now - 90, now - 60, 93))
    [alert] = await ward.alerts()
    body = Snooze() if quieten == "snooze" else None
    await getattr(service, quieten)(ward.backend, alert, ward.nurse, body)
    await send(ward, steady(now - 60, now - 30, 92))
    assert await ward.inbox() == ["alert_opened"]
    await send(ward, steady(now - 30, now, 84))
    [alert] = await ward.alerts()
    assert (alert["state"], alert["severity"], alert["snoozed_until"]) == ("open", "critical", None)
    assert await ward.inbox() == ["alert_opened", "alert_worse"]


async def test_breach_after_a_nurse_resolved_opens_and_pages_anew(ward, now):
    await send(ward, [(now - 600, 91)])
    [first] = await ward.alerts()
    await service.resolve(ward.backend, first, ward.nurse, "Rang; cold hands.")
    await judge(ward)
    assert [alert["state"] for alert in await ward.alerts()] == ["resolved"]
    await send(ward, [(now - 20, 91)])
    assert [alert["state"] for alert in await ward.alerts()] == ["resolved", "open"]
    assert await ward.inbox() == ["alert_opened"] * 2


async def test_new_limit_holds_from_now_on_and_rewrites_nothing(ward, now):
    await send(ward, steady(now - 300, now - 200, 90))
    await ward.set_limits(spo2_low={"limit": 87})
    await send(ward, [(now - 400, 97), *steady(now - 200, now, 90)])
    assert [(a["state"], a["limit"]) for a in await ward.alerts()] == [("resolved", 94)]


async def move_clock(ward, monkeypatch, minutes):
    later = datetime.now(UTC).replace(microsecond=0) + timedelta(minutes=minutes)
    monkeypatch.setattr(clock, "now", lambda: later)
    await asyncio.gather(run_timers(ward.backend), run_timers(ward.backend))


async def test_unanswered_alert_escalates_to_admins_until_acknowledged(ward, now, monkeypatch):
    await send(ward, [(now - 20, 85)])
    await move_clock(ward, monkeypatch, 4)
    assert await ward.inbox(ward.admin) == []
    await move_clock(ward, monkeypatch, 6)
    assert await ward.inbox() == ["alert_opened", "alert_escalated"]
    await move_clock(ward, monkeypatch, 17)
    await service.acknowledge(ward.backend, (await ward.alerts())[0], ward.nurse, None)
    await move_clock(ward, monkeypatch, 900)
    assert await ward.inbox(ward.admin) == ["alert_escalated"] * 2


async def test_snooze_holds_off_escalation_and_then_wakes(ward, now, monkeypatch):
    await send(ward, [(now - 20, 85)])
    await service.snooze(ward.backend, (await ward.alerts())[0], ward.nurse, Snooze(minutes=60))
    await move_clock(ward, monkeypatch, 59)
    assert await ward.inbox() == ["alert_opened"]
    await move_clock(ward, monkeypatch, 61)
    assert await ward.inbox() == ["alert_opened", "alert_woke"]


async def test_patient_with_no_care_team_alerts_the_admins(ward, now):
    await send(ward, [(now - 20, 85)], await ward.admit(clinician_ids=[]))
    assert await ward.inbox(ward.admin) == ["alert_opened"]


@pytest.mark.parametrize(("module", "step"), [(telling, "publish"), (watches, "release")])
async def test_crash_half_way_through_judging_tells_exactly_once(
    ward, now, monkeypatch, module, step
):
    async def crash(*_):
        raise SystemError

    with monkeypatch.context() as patch:
        patch.setattr(module, step, crash)
        with pytest.raises(SystemError):
            await send(ward, [(now - 20, 85)])
    await judge(ward)
    await run_timers(ward.backend)
    assert len(await ward.alerts()) == 1
    assert await ward.inbox() == ["alert_opened"]


def interrupt(monkeypatch, module, step, interruption):
    """Let something else happen just before the next call of `step`."""
    original = getattr(module, step)

    async def late(*arguments):
        monkeypatch.setattr(module, step, original)
        await interruption()
        return await original(*arguments)

    monkeypatch.setattr(module, step, late)


@pytest.mark.parametrize("rival", ["acknowledgement", "escalation"])
async def test_worsening_pages_whatever_else_happens_at_that_moment(ward, now, monkeypatch, rival):
    await send(ward, steady(now - 90, now - 30, 93))
    [alert] = await ward.alerts()
    rivals = {
        "acknowledgement": lambda: service.acknowledge(ward.backend, alert, ward.nurse, None),
        "escalation": lambda: move_clock(ward, monkeypatch, 16),
    }
    interrupt(monkeypatch, alerts, "revise", rivals[rival])
    await send(ward, steady(now - 30, now, 84))
    await judge(ward)
    [alert] = await ward.alerts()
    assert (alert["state"], alert["value"]) == ("open", 84)
    assert (await ward.inbox()).count("alert_worse") == 1


async def test_worker_that_wakes_with_an_old_verdict_reopens_nothing(ward, now, monkeypatch):
    await send(ward, steady(now - 200, now - 150, 93))
    recovery = steady(now - 100, now, 97)
    interrupt(monkeypatch, alerts, "revise", lambda: send(ward, recovery))
    await send(ward, steady(now - 150, now - 100, 84))
    assert [alert["state"] for alert in await ward.alerts()] == ["resolved"]
    assert (await ward.alerts())[0]["due_at"] is None


async def test_worker_that_wakes_after_its_claim_was_taken_pages_nobody(ward, now, monkeypatch):
    original = readings.live_since

    async def read_and_stall(*arguments):
        monkeypatch.setattr(readings, "live_since", original)
        found = await original(*arguments)
        await send(ward, steady(now - 28, now, 97))
        monkeypatch.setattr(watches, "CLAIM_S", 0)
        return found

    monkeypatch.setattr(readings, "live_since", read_and_stall)
    await send(ward, [(now - 30, 70)])
    assert (await ward.alerts(), await ward.inbox()) == ([], [])


@pytest.mark.parametrize("then", ["worse", "escalated"])
async def test_page_that_a_crash_left_untold_is_not_replaced_by_the_next(
    ward, now, monkeypatch, then
):
    async def crash():
        raise SystemError

    interrupt(monkeypatch, telling, "publish", crash)
    with pytest.raises(SystemError):
        await send(ward, steady(now - 90, now - 30, 93))
    if then == "worse":
        await send(ward, steady(now - 30, now, 84))
    else:
        for _ in range(2):
            await move_clock(ward, monkeypatch, 16)
    assert sorted(await ward.inbox()) == sorted(["alert_opened", f"alert_{then}"])


async def test_crash_between_write_and_mark_is_mended_by_the_resend(ward, now, monkeypatch):
    async def crash(*_):
        raise SystemError

    with monkeypatch.context() as patch:
        patch.setattr(watches, "mark", crash)
        with pytest.raises(SystemError):
            await send(ward, [(now - 20, 85)])
    await send(ward, [(now - 20, 85)])
    assert len(await ward.alerts()) == len(await ward.readings()) == 1


async def test_imported_night_that_ends_low_pages_nobody_and_hides_nothing(ward, now):
    rows = [(ts, {"spo2": value}) for ts, value in steady(now - 9_000, now - 8_000, 85)]
    assert [await accept_history(ward.backend, ward.patient, rows, "r") for _ in range(2)] == [
        500,
        0,
    ]
    await judge(ward)
    assert [(a["state"], a["past"]) for a in await ward.alerts()] == [("resolved", True)]
    assert await ward.inbox() == []
    await send(ward, [(now - 20, 90)])
    assert await ward.inbox() == ["alert_opened"]


async def test_daily_spirometry_is_missed_on_the_patients_own_evening(ward):
    patient = await ward.admit(daily_spirometry=True, timezone="Asia/Jakarta")
    day = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days=9)

    async def blow(at):
        record = {"_id": str(at), "patient_id": patient["_id"], "kind": "spirometry"}
        await records.insert_once(ward.db, {**record, "started_at": at})

    async def states_at(hours):
        await check_daily_spirometry(ward.backend, day + timedelta(hours=hours))
        return [alert["state"] for alert in await ward.alerts(patient)]

    await blow(day - timedelta(hours=8))  # 23:00 the day before, in Jakarta
    assert await states_at(12.9) == []
    assert await states_at(13.1) == await states_at(14) == ["open"]
    await blow(day + timedelta(hours=14.5))
    assert await states_at(15) == ["resolved"]
