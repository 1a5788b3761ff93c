"""The WebSocket and users' broker logins: who gets which events, and when that ends."""

import asyncio
import contextlib
import json

import pytest
from websockets.asyncio.client import connect as open_socket
from websockets.exceptions import ConnectionClosed, InvalidStatus

from respinos_api.app import create_app
from respinos_api.auth import sessions, tokens
from respinos_api.live import client as live_client
from respinos_api.live import feed
from respinos_core.backend import open_backend
from respinos_core.live import announce
from respinos_core.store import users
from tests.support import eventually
from tests.support.mqtt import Peer, Refused


@pytest.fixture
async def second(settings, backend, monkeypatch):
    """Another API process than the one that takes the REST calls, which it hears of by MQTT."""
    monkeypatch.setattr(live_client, "RECHECK_S", 600)
    async with open_backend(settings) as other:
        await other.mqtt.wait_connected(30)
        application = create_app(other)
        async with application.router.lifespan_context(application):
            yield application


@pytest.fixture
async def url(second, listen):
    return f"ws://{await listen(second)}/api/v1/live"


@pytest.fixture
async def watch(url):
    async with contextlib.AsyncExitStack() as stack:

        async def opened(token, **options):
            socket = await stack.enter_async_context(
                open_socket(url, proxy=None, close_timeout=0.1, **options)
            )
            await socket.send(json.dumps({"token": token}))
            await next_of(socket, "ready")
            return socket

        yield opened


async def next_of(socket, *types):
    async with asyncio.timeout(60):
        while (event := json.loads(await socket.recv()))["type"] not in types:
            pass
    return event


async def close_code(socket):
    with pytest.raises(ConnectionClosed) as closed:
        await next_of(socket)
    return closed.value.rcvd.code


async def test_a_client_gets_its_own_patients_readings_and_chat(
    watch, admin, clinician, patient, add_patient
):
    other = await add_patient()
    socket, everything = [await watch(user.tokens.access_token) for user in (clinician, admin)]
    for each, hr in ((other, 61), (patient, 72)):
        await admin.post(f"/patients/{each['id']}/readings", json={"payload": {"HR": hr}})
    await admin.post(f"/patients/{patient['id']}/messages", json={"text": "Hello"})
    assert (await next_of(socket, "readings"))["data"][0]["hr"] == 72
    assert (await next_of(socket, "message"))["data"]["text"] == "Hello"
    assert (await next_of(everything, "readings"))["data"][0]["hr"] == 61


async def test_the_token_comes_by_header_or_frame_and_never_by_url(url, clinician):
    token = clinician.tokens.access_token
    for path in (url, url.replace("/api/v1", "")):
        header = {"Authorization": f"Bearer {token}"}
        async with open_socket(path, additional_headers=header, proxy=None) as socket:
            assert (await next_of(socket, "ready"))["ok"]
    with pytest.raises(InvalidStatus):
        await open_socket(url, additional_headers={"Authorization": "Bearer x"}, proxy=None)
    for frame, code in (("{}", 4401), ('{"token": "x"}', 4401), ("[", 4422), (b"\xff", 4422)):
        async with open_socket(f"{url}?token={token}", proxy=None) as socket:
            await socket.send(frame)
            assert await close_code(socket) == code


async def test_a_change_of_care_team_stops_one_patients_events_and_starts_anothers(
    watch, admin, clinician, patient, add_patient, backend
):
    other, socket = await add_patient(), await watch(clinician.tokens.access_token)
    await admin.patch(f"/patients/{patient['id']}", json={"clinician_ids": []})
    announce(backend, patient["id"], "alert", {})
    await admin.patch(f"/patients/{other['id']}", json={"clinician_ids": [clinician.id]})
    announce(backend, other["id"], "alert", {})
    assert (await next_of(socket, "alert"))["patient_id"] == other["id"]
    entries = (await admin.get("/audit", params={"user_id": clinician.id})).json()["items"]
    assert [(each["method"], each["patient_ids"]) for each in entries] == [
        ("WebSocket", [other["id"]]),
        ("WebSocket", [patient["id"]]),
    ]


async def test_logout_disabling_and_deletion_each_close_the_socket(watch, admin, sign_up):
    for end in (
        lambda user: user.post("/auth/logout"),
        lambda user: admin.patch(f"/users/{user.id}", json={"disabled": True}),
        lambda user: admin.delete(f"/users/{user.id}"),
    ):
        user = await sign_up("clinician")
        socket = await watch(user.tokens.access_token)
        await end(user)
        assert await close_code(socket) == 4401


async def test_a_change_that_nobody_announced_is_found_all_the_same(
    watch, clinician, db, monkeypatch
):
    monkeypatch.setattr(live_client, "RECHECK_S", 0.05)
    socket = await watch(clinician.tokens.access_token)
    await users.update(db, clinician.id, {"disabled": True})
    assert await close_code(socket) == 4401


async def test_a_socket_ends_with_its_token_unless_given_a_new_one(
    watch, clinician, admin, patient, backend
):
    lasting = (await sessions.begin(backend, clinician.user)).access_token
    session_id = tokens.read(backend.settings, "access", lasting)["sid"]
    brief = tokens.sign(backend.settings, "access", clinician.id, 4, sid=session_id)
    renewed, left = await watch(brief), await watch(brief)
    await renewed.send(json.dumps({"token": lasting}))
    assert await close_code(left) == 4401
    announce(backend, patient["id"], "alert", {})
    await next_of(renewed, "alert")
    await renewed.send(json.dumps({"token": admin.tokens.access_token}))
    assert await close_code(renewed) == 4401


async def test_waveforms_come_only_when_asked_for_and_allowed(
    watch, clinician, patient, add_patient, backend
):
    other, token = await add_patient(), clinician.tokens.access_token
    plain, asking = await watch(token), await watch(token)
    await asking.send(json.dumps({"waveforms": [other["id"], patient["id"]], "token": token}))
    await next_of(asking, "ready")
    for each, kind in ((other, "waveform"), (patient, "waveform"), (patient, "alert")):
        announce(backend, each["id"], kind, {})
    assert (await next_of(plain, "waveform", "alert"))["type"] == "alert"
    assert (await next_of(asking, "waveform"))["patient_id"] == patient["id"]


async def test_a_client_that_reads_nothing_is_dropped_and_holds_up_nobody(
    watch, second, clinician, patient, backend, monkeypatch
):
    monkeypatch.setattr(feed, "MAX_QUEUED_CHARS", 500_000)
    token = clinician.tokens.access_token
    stuck, keen = await watch(token, max_queue=1), await watch(token)
    for _ in range(2_000):
        announce(backend, patient["id"], "event", "x" * 200_000)
        await next_of(keen, "event")
        if len(second.state.hub.feeds) == 1:
            break
    assert len(second.state.hub.feeds) == 1
    assert await close_code(stuck) == 1013


async def test_a_client_hears_that_the_broker_went_and_when_to_catch_up(
    watch, clinician, patient, backend, broker
):
    socket = await watch(clinician.tokens.access_token)
    broker.kill()
    while (await next_of(socket, "heartbeat"))["ok"]:
        pass
    await asyncio.to_thread(broker.start)
    assert (await next_of(socket, "resync"))["reason"] == "broker"
    await backend.mqtt.wait_connected(30)
    announce(backend, patient["id"], "alert", {})
    await next_of(socket, "alert")


async def test_a_users_broker_login_follows_their_access_and_is_audited(
    admin, clinician, patient, add_patient, backend
):
    login, other = (await clinician.post("/auth/mqtt")).json(), await add_patient()
    assert login["topics"] == [f"respinos/v1/patients/{patient['id']}/events"]
    with Peer.of(login) as peer:
        peer.subscribe(login["topics"][0])
        announce(backend, patient["id"], "alert", {})
        assert b"alert" in (await asyncio.to_thread(peer.receive)).payload
        await admin.patch(f"/patients/{patient['id']}", json={"clinician_ids": []})
        await eventually(peer.disconnected.is_set)
    await admin.patch(f"/patients/{other['id']}", json={"clinician_ids": [clinician.id]})
    entries = (await admin.get("/audit", params={"user_id": clinician.id})).json()["items"]
    granted = [each["patient_ids"] for each in entries if each["method"] == "MQTT"]
    assert granted == [[other["id"]], [patient["id"]]]
    await clinician.post("/auth/logout")
    with pytest.raises(Refused):
        Peer.of(login)
