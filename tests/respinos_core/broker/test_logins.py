"""MongoDB is the truth about logins."""

import asyncio

import pytest
from pydantic import SecretStr

from respinos_core.broker import control, logins
from tests.support import eventually
from tests.support.mqtt import Refused

mosquitto_only = pytest.mark.parametrize("broker", ["mosquitto"], indirect=True)


def test_worker_client_ids_depend_on_the_secret_key_and_the_partition():
    keys = SecretStr("a" * 32), SecretStr("b" * 32)
    assert len({logins.worker_client_id(key, n) for key in keys for n in range(16)}) == 32


async def test_broker_that_lost_its_files_gets_every_login_back(site):
    device, _ = await site.add_device()
    _, user = await site.add_user("admin")
    keeping = asyncio.create_task(logins.keep_in_step(site.backend))
    try:
        await asyncio.to_thread(site.broker.wipe)

        async def both_connect():
            try:
                return await site.connect(*device) and await site.connect(*user)
            except Refused:
                return False

        await eventually(both_connect, 30)
    finally:
        keeping.cancel()


async def test_repair_removes_stale_logins_and_touches_no_other(site, monkeypatch):
    monkeypatch.setattr(control, "_PAGE", 2)
    *kept, (stale, _) = [await site.add_device() for _ in range(5)]
    await site.db.devices.delete_one({"_id": stale[0]})
    assert await logins.sync_all(site.backend) == 1
    assert await logins.sync_all(site.backend) == 0
    with pytest.raises(Refused):
        await site.connect(*stale)
    await site.connect(*kept[0][0])


async def test_login_outlives_a_killed_broker_while_the_database_is_away(site):
    login, _ = await site.add_device()
    site.broker.kill()
    site.broker.start()
    await site.connect(*login)


@mosquitto_only
async def test_many_requests_at_once_each_get_their_login(site):
    for login, _ in await asyncio.gather(*(site.add_device() for _ in range(8))):
        await site.connect(*login, v5=True)


@mosquitto_only
async def test_absent_broker_is_reported(site, monkeypatch):
    monkeypatch.setattr(control, "_RECONNECT_S", 0.1)
    site.broker.kill()
    await eventually(lambda: not site.backend.mqtt.connected)
    with pytest.raises(logins.BrokerUnavailable):
        await site.add_device()
