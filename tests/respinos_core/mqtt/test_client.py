"""The backend's MQTT client, against Mosquitto and a plain paho peer."""

import asyncio
import random
from unittest.mock import Mock

from respinos_core.mqtt.link import Link
from tests.support import eventually
from tests.support.mqtt import Peer


async def test_payloads_pass_both_ways_at_each_size_of_the_length_field(backend, broker):
    topic, received = "respinos/v1/tést", []
    sizes = [*range(100, 130), *range(16_355, 16_385), 0, 600_000]
    payloads = [random.Random(size).randbytes(size) for size in sizes]
    await backend.mqtt.subscribe("in/+", lambda _, payload: received.append(payload))
    with Peer(broker.host, broker.port, broker.username, broker.password) as peer:
        peer.subscribe(topic)
        for payload in payloads:
            backend.mqtt.publish(topic, payload)
            peer.client.publish("in/x", payload, qos=1)
        await eventually(lambda: len(received) == peer.messages.qsize() == len(sizes))
        assert [peer.receive().payload for _ in sizes] == received == payloads


async def test_packets_are_the_same_however_the_bytes_are_cut():
    at_least_once = b"\x3b\x09\x00\x03a/b\x01\x02hi"
    at_most_once = b"\x30\xcb\x01\x00\x01t" + b"x" * 200
    stream, received = (at_least_once + at_most_once) * 2, []
    for size in range(1, 40):
        link = Link("id", False, lambda _, *packet: received.append(packet))
        link.connection_made(Mock())
        for start in range(0, len(stream), size):
            link.data_received(stream[start : start + size])
    assert received == [("a/b", b"hi", 0x3B, 258), ("t", b"x" * 200, 0x30, 0)] * 2 * 39


async def test_subscriptions_come_back_after_the_broker_does(backend, broker):
    received = []
    await backend.mqtt.subscribe("a/#", lambda topic, _: received.append(topic))
    broker.kill()
    await eventually(lambda: not backend.mqtt.connected)
    await asyncio.to_thread(broker.start)
    assert await backend.mqtt.wait_connected(30)
    backend.mqtt.publish("a/b", b"")
    assert await eventually(lambda: received) == ["a/b"]
