"""The limits in the shipped configuration."""

import psutil
import pytest

from tests.support import wait_until

pytestmark = pytest.mark.parametrize("broker", ["mosquitto"], indirect=True)


async def test_absent_worker_gets_every_message_in_order_after_a_broker_restart(site):
    login, prefix = await site.add_device()
    worker = await site.as_backend(client_id="worker", clean=False)
    worker.subscribe(f"{prefix}/vitals")
    worker.close()
    device = await site.connect(*login, v5=True)
    sent = [device.client.publish(f"{prefix}/vitals", n, qos=1) for n in range(5_000)]
    wait_until(sent[-1].is_published)
    site.broker.stop()
    site.broker.start()
    worker = await site.as_backend(client_id="worker", clean=False)
    assert [int(worker.receive().payload) for _ in range(5_000)] == list(range(5_000))


async def test_thousands_of_messages_arrive_before_the_first_is_acknowledged(site):
    login, prefix = await site.add_device()
    worker, device = await site.as_backend(), await site.connect(*login)
    worker.client.manual_ack_set(True)
    worker.subscribe(f"{prefix}/vitals")
    for n in range(2_000):
        device.client.publish(f"{prefix}/vitals", n, qos=1)
    wait_until(lambda: worker.messages.qsize() == 2_000)


async def test_packet_over_a_mebibyte_ends_the_connection(site):
    login, prefix = await site.add_device()
    worker, device = await site.as_backend(), await site.connect(*login)
    worker.subscribe(f"{prefix}/vitals")
    device.publish(f"{prefix}/vitals", b"x" * 1_000_000)
    assert len(worker.receive().payload) == 1_000_000
    device.client.publish(f"{prefix}/vitals", b"x" * 1_100_000, qos=1)
    assert device.disconnected.wait(30)


def test_listeners_stay_on_loopback(broker):
    broker.start()
    sockets = psutil.Process(broker.pid).net_connections("inet")
    listening = {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", broker.port), ("127.0.0.1", broker.ws_port)}
