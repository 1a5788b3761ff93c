"""What each login may do, on both brokers.

To show that a message is withheld, a permitted one is sent after it and must arrive first.
"""

import socket

import pytest

from respinos_core import clock
from respinos_core.broker import logins
from respinos_core.protocol.topics import FROM_DEVICE, TO_DEVICE, patient_events
from tests.support.mqtt import Refused


async def test_only_a_known_login_connects(site):
    (name, password), _ = await site.add_device()
    await site.connect(name, password)
    strangers = [(None, None), (name, None), (name, "wrong"), ("nobody", password)]
    for login in [*strangers, (site.broker.username, password)]:
        with pytest.raises(Refused):
            await site.connect(*login)


@pytest.mark.parametrize("options", [{}, {"websocket": True}], ids=["tcp", "websocket"])
async def test_new_device_uses_each_of_its_topics_at_once(site, options):
    login, prefix = await site.add_device()
    device, backend = await site.connect(*login, **options), await site.as_backend()
    backend.subscribe(f"{prefix}/#")
    for channel in FROM_DEVICE:
        device.publish(f"{prefix}/{channel}", "up")
        assert backend.receive().topic == f"{prefix}/{channel}"
    for channel in TO_DEVICE:
        device.subscribe(f"{prefix}/{channel}")
        backend.publish(f"{prefix}/{channel}", "down")
        assert device.receive().topic == f"{prefix}/{channel}"


async def test_device_publishes_nowhere_else_not_even_by_its_will(site):
    (login, prefix), (_, other) = await site.add_device(), await site.add_device()
    backend = await site.as_backend()
    backend.subscribe("#")
    for will in (f"{other}/state", f"{prefix}/state"):
        leaving = await site.connect(*login, will=(will, "gone"))
        for topic in (f"{other}/vitals", f"{prefix}/receipts", patient_events("p1"), "anything"):
            leaving.publish(topic, "misplaced")
        leaving.client.socket().shutdown(socket.SHUT_RDWR)
        assert leaving.disconnected.wait(30)
    assert backend.receive().topic == f"{prefix}/state"


async def test_device_reads_nothing_else_live_or_retained(site):
    (login, prefix), (_, other) = await site.add_device(), await site.add_device()
    backend = await site.as_backend()
    backend.subscribe("#")
    backend.publish(f"{other}/state", "private", retain=True)
    device = await site.connect(*login)
    for topic_filter in ("#", f"{other}/#", "$SYS/#", "$CONTROL/#"):
        device.subscribe(topic_filter)
    await site.add_device()
    for topic in (f"{other}/vitals", patient_events("p1"), f"{prefix}/commands"):
        backend.publish(topic, "private")
    assert device.receive().topic == f"{prefix}/commands"


async def test_device_cannot_make_a_login(site):
    login, prefix = await site.add_device()
    device = await site.connect(*login)
    device.subscribe(f"{prefix}/state")
    command = {"command": "createClient", "username": "extra", "password": "extra"}
    device.publish("$CONTROL/dynamic-security/v1", {"commands": [command]})
    device.publish(f"{prefix}/state", "done")
    device.receive()
    with pytest.raises(Refused):
        await site.connect("extra", "extra")


async def test_queue_of_a_session_does_not_pass_to_another_login(site):
    (first, first_prefix), (second, prefix) = await site.add_device(), await site.add_device()
    backend = await site.as_backend()
    owner = await site.connect(*first, client_id="same", clean=False)
    owner.subscribe(f"{first_prefix}/commands")
    owner.close()
    backend.publish(f"{first_prefix}/commands", "private")
    newcomer = await site.connect(*second, client_id="same", clean=False)
    newcomer.subscribe(f"{prefix}/commands")
    backend.publish(f"{first_prefix}/commands", "private")
    backend.publish(f"{prefix}/commands", "own")
    assert newcomer.receive().payload == b"own"


@pytest.mark.parametrize("change", [{"deleted_at": clock.now()}, {"secret_nonce": "new"}])
async def test_old_device_login_is_disconnected_and_refused(site, change):
    (login, _), (bystander_login, prefix) = await site.add_device(), await site.add_device()
    device, bystander = await site.connect(*login), await site.connect(*bystander_login)
    await site.db.devices.update_one({"_id": login[0]}, {"$set": change})
    await logins.sync_device(site.backend, login[0])
    await logins.sync_device(site.backend, bystander_login[0])
    assert device.disconnected.wait(30)
    with pytest.raises(Refused):
        await site.connect(*login)
    bystander.publish(f"{prefix}/vitals", "still connected")
    if "secret_nonce" in change:
        await site.connect(login[0], logins.device_password(site.key, {"_id": login[0], **change}))


async def test_user_reads_the_events_in_their_scope_and_writes_nothing(site):
    _, prefix = await site.add_device()
    backend = await site.as_backend()
    backend.subscribe("respinos/v1/devices/+/+/state")
    readers = {}
    for role, patient in (("clinician", "p1"), ("patient", "p2"), ("admin", None)):
        _, login = await site.add_user(role, patient)
        readers[role] = peer = await site.connect(*login)
        peer.subscribe("#")
    for peer in readers.values():
        peer.publish(patient_events("p1"), "misplaced")
        peer.publish(f"respinos/v1/devices/0/{peer.client.username}/state", "misplaced")
    for topic in (f"{prefix}/state", *map(patient_events, ("p0", "p1", "p2"))):
        backend.publish(topic, topic)
    assert readers["admin"].receive().payload == b"respinos/v1/patients/p0/events"
    assert readers["clinician"].receive().payload == b"respinos/v1/patients/p1/events"
    assert readers["patient"].receive().payload == b"respinos/v1/patients/p2/events"
    assert backend.receive().topic == f"{prefix}/state"


async def test_taking_a_patient_away_ends_the_connection_and_empties_the_queue(site):
    user_id, login = await site.add_user("clinician", "p1")
    backend, online = await site.as_backend(), await site.connect(*login)
    away = await site.connect(*login, client_id="away", clean=False)
    away.subscribe("respinos/v1/patients/+/events")
    away.close()
    backend.publish(patient_events("p1"), "queued")
    await site.db.patients.update_one({"_id": "p1"}, {"$set": {"clinician_ids": []}})
    await site.db.patients.insert_one({"_id": "p2", "clinician_ids": [user_id]})
    await logins.sync_users(site.backend)
    assert online.disconnected.wait(30)
    back = await site.connect(*login, client_id="away", clean=False)
    back.subscribe("respinos/v1/patients/+/events")
    for patient in ("p1", "p2"):
        backend.publish(patient_events(patient), patient)
    assert back.receive().payload == b"p2"

    await site.db.users.update_one({"_id": user_id}, {"$set": {"disabled": True}})
    await logins.sync_user(site.backend, user_id)
    assert back.disconnected.wait(30)
    with pytest.raises(Refused):
        await site.connect(*login)
