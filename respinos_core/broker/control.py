"""Asks the broker's dynamic-security plugin, over the backend's own connection."""

import asyncio
import secrets

import orjson

from respinos_core.broker.dynsec import CONTROL_TOPIC, MARK_PREFIX, RESPONSE_TOPIC, Json
from respinos_core.mqtt.client import MqttClient

_RECONNECT_S = 3.0
_ANSWER_S = 10.0
_GLANCE_S = 0.05
_PAGE = 2_000


class BrokerUnavailable(Exception):
    """The broker is away or did not do as asked: a retry can help."""


async def ask(mqtt: MqttClient, commands: list[Json]) -> list[Json]:
    """The broker's answer to each command."""
    tag = secrets.token_hex(8)
    answer: asyncio.Future[list[Json]] = asyncio.get_running_loop().create_future()

    def on_response(_topic: str, payload: bytes) -> None:
        # Every process that is asking hears every answer.
        if tag.encode() in payload and not answer.done():
            answer.set_result(orjson.loads(payload)["responses"])

    body = orjson.dumps({"commands": [{**each, "correlationData": tag} for each in commands]})
    try:
        if not await mqtt.wait_connected(_RECONNECT_S):
            raise BrokerUnavailable("the broker is not connected")
        async with asyncio.timeout(_ANSWER_S):
            unsubscribe = await mqtt.subscribe(RESPONSE_TOPIC, on_response)
            try:
                # QoS 0: a command sent again after a reconnect could undo a newer one.
                mqtt.publish(CONTROL_TOPIC, body)
                while not (await asyncio.wait([answer], timeout=_GLANCE_S))[0]:
                    if not mqtt.connected:
                        raise BrokerUnavailable("the broker went away")
                return answer.result()
            finally:
                unsubscribe()
    except OSError as error:
        raise BrokerUnavailable("the broker's dynamic-security plugin does not answer") from error


async def mark_of(mqtt: MqttClient, username: str) -> str | None:
    """The mark of one login, or None when the broker does not have it."""
    (answer,) = await ask(mqtt, [{"command": "getClient", "username": username}])
    return None if "error" in answer else str(answer["data"]["client"].get("textname", ""))


async def marks(mqtt: MqttClient) -> dict[str, str]:
    """The mark of each of our logins. Others, on a broker that is shared, are left out."""
    clients: list[Json] = []
    while True:
        page = {"command": "listClients", "verbose": True, "count": _PAGE, "offset": len(clients)}
        (answer,) = await ask(mqtt, [page])
        if "error" in answer:
            raise BrokerUnavailable(f"the broker cannot list its logins: {answer['error']}")
        clients += answer["data"]["clients"]
        if len(answer["data"]["clients"]) < _PAGE:
            named = ((each["username"], each.get("textname", "")) for each in clients)
            return {username: mark for username, mark in named if mark.startswith(MARK_PREFIX)}
