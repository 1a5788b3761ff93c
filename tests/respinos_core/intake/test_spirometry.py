import asyncio
import time

import pytest

from respinos_core.intake.spirometry import accept_blow
from respinos_core.protocol.envelope import Envelope
from respinos_core.store import manoeuvres, patients, records
from tests.support.blows import blow_body, hesitant

DAY_S = 86_400


@pytest.fixture
async def blow(backend):
    patient = await patients.create(backend.db, {"name": "Simulated", "birth_date": "1970-01-01"})

    async def send(message_id, ago_s=0, **how):
        envelope = Envelope(time.time() - ago_s)
        return await accept_blow(backend, patient, "d1", message_id, envelope, blow_body(**how))

    return send


async def blow_counts(db):
    return sorted([len(record["blows"]) async for record in db.records.find()])


async def alerts(db):
    found = await db.alerts.find({"kind": "spirometry_decline"}).sort("opened_at").to_list(None)
    return [(alert["severity"], alert["state"], alert["paged"]) for alert in found]


async def test_bare_bodies_are_one_record_each_and_a_repeat_adds_nothing(db, blow):
    ids = [await blow(name) for name in ("a", "b", "a")]
    assert ids[0] == ids[2] != ids[1]
    assert await blow_counts(db) == [1, 1]


async def test_blows_of_a_session_that_arrive_at_once_and_twice_form_one_record(db, blow):
    ids = await asyncio.gather(*(blow(name, session="s") for name in "abcabc"))
    assert (len(set(ids)), await blow_counts(db)) == (1, [3])


async def test_a_session_name_used_again_another_day_is_a_new_test(db, blow):
    assert await blow("a", DAY_S, session=1) != await blow("b", session=1)


async def test_a_repeat_finishes_what_a_crash_left_undone(db, blow, monkeypatch):
    async def crash(*_):
        raise ConnectionError

    await blow("baseline", DAY_S)
    with monkeypatch.context() as patched:
        patched.setattr(manoeuvres, "file_in_record", crash)
        with pytest.raises(ConnectionError):
            await blow("low", fvc_l=3.4)
    await blow("low", fvc_l=3.4)
    await blow("low", fvc_l=3.4)
    assert (await blow_counts(db), await alerts(db)) == ([1, 1], [("warning", "open", True)])


async def test_a_resend_does_not_bring_back_a_withdrawn_record(db, blow):
    await records.withdraw(db, await records.get(db, await blow("a")), "someone")
    await blow("a")
    assert await blow_counts(db) == []


async def test_one_decline_is_one_alert_until_it_deepens_or_ends(db, blow):
    await blow("baseline", 3 * DAY_S)
    await blow("poor", 6 * 3600, curve=hesitant(2.0))
    assert await alerts(db) == []
    await blow("low", 5 * 3600, fvc_l=3.5)
    await blow("still low", 4 * 3600, fvc_l=3.45)
    assert await alerts(db) == [("warning", "open", True)]
    await blow("lower", 3 * 3600, fvc_l=2.8)
    await blow("flattering", 2 * 3600, curve=hesitant(4.5))
    await blow("old and good", 2 * DAY_S)
    assert await alerts(db) == [("warning", "resolved", True), ("critical", "open", True)]
    await blow("recovered")
    assert [state for _, state, _ in await alerts(db)] == ["resolved", "resolved"]


async def test_old_tests_are_one_past_episode_and_page_nobody(db, blow):
    await blow("baseline", 9 * DAY_S)
    for days in (5, 4):
        await blow(f"low {days}", days * DAY_S, fvc_l=2.8)
    assert await alerts(db) == [("critical", "resolved", False)]
    await blow("low today", fvc_l=2.8)
    assert (await alerts(db))[-1] == ("critical", "open", True)
