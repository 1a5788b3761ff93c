"""The fallback broker: amqtt, made to keep the rules that Mosquitto keeps.

Its plugins cannot do that. They are not asked about wills or retained messages, they run after a
session has been handed over, and they can neither disconnect a client nor take a `$` topic.
"""

import asyncio
import contextlib
import logging
import signal
import sys
from pathlib import Path
from typing import Any

import amqtt.broker
import orjson
from amqtt.contexts import Action
from amqtt.errors import MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler

from respinos_cli.local.amqtt_access import Access
from respinos_cli.local.ports import address
from respinos_core.broker.dynsec import CONTROL_TOPIC, RESPONSE_TOPIC, Json


class _Broker(amqtt.broker.Broker):  # type: ignore[misc]
    access: Access

    async def admit(self, session: Any, writer: Any) -> None:
        if not self.access.accepts(session.username, session.password):
            await ConnackPacket.build(0, NOT_AUTHORIZED).to_stream(writer)
            raise MQTTError("login refused")
        # Each login has client ids of its own.
        session.client_id = f"{session.username}/{session.client_id}"
        if session.will_flag:
            session.will_flag = self.access.allows(session.username, "write", session.will_topic)
        await self._disconnect(session.client_id)

    async def _disconnect(self, client_id: str) -> None:
        """Wait for the end, which would otherwise mark the next connection as ended too."""
        session, handler = self.sessions.get(client_id, (None, None))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(5):
                while session and session.transitions.is_connected():
                    await handler.handle_connection_closed()
                    await asyncio.sleep(0.01)

    async def _authenticate(self, session: Any, _listener: Any) -> bool:
        return self.access.accepts(session.username, session.password)

    async def _topic_filtering(self, session: Any, topic: str, action: Any) -> bool:
        access = "write" if action == Action.PUBLISH else "read"
        return action == Action.SUBSCRIBE or self.access.allows(session.username, access, topic)

    async def _client_message_loop(self, session: Any, handler: Any) -> None:
        await super()._client_message_loop(session, handler)
        # These are acknowledged already, and amqtt forgets them when their sender leaves.
        while not session.delivered_message_queue.empty():
            arrival = asyncio.get_running_loop().create_future()
            arrival.set_result(session.delivered_message_queue.get_nowait())
            await self._handle_message_delivery(session, handler, arrival)

    async def _handle_message_delivery(self, session: Any, handler: Any, arrival: Any) -> bool:
        message = arrival.result()
        if message is None or message.topic != CONTROL_TOPIC:
            await super()._handle_message_delivery(session, handler, arrival)
        elif self.access.allows(session.username, "write", CONTROL_TOPIC):
            response, deleted = self.access.control(bytes(message.data))
            for client_id, (other, _) in list(self.sessions.items()):
                if other.username in deleted:
                    other.will_flag = False
                    await self._disconnect(client_id)
                    await self._delete_session(client_id)
            await self.internal_message_broadcast(RESPONSE_TOPIC, response, 0)
        return True

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        # At each connect amqtt calls this for the filters of every client.
        topic_filter, qos = subscription
        if all(each is not session for each, _ in self.subscriptions.get(topic_filter, ())):
            return
        handler = self._get_handler(session)
        for topic, kept in self.retained_messages.items():
            readable = self.access.allows(session.username, "read", topic)
            if readable and self._matches(topic, topic_filter):
                sending = handler.mqtt_publish(topic, kept.data, min(qos, kept.qos or 0), True)
                self._tasks_queue.append(asyncio.ensure_future(sending))


def _listener(plan: Json) -> Json:
    listener = {"type": "ws" if plan["websocket"] else "tcp"}
    listener["bind"] = address(plan["host"], plan["port"])
    if tls := plan["tls"]:
        return listener | {"ssl": True, "certfile": tls["cert_file"], "keyfile": tls["key_file"]}
    return listener


async def _run(plans: list[Json]) -> None:
    listeners = {str(index or "default"): _listener(plan) for index, plan in enumerate(plans)}
    broker = _Broker({"listeners": listeners, "plugins": {}})
    broker.access = Access(Path.cwd())

    class Admitting(BrokerProtocolHandler):  # type: ignore[misc]
        @classmethod
        async def init_from_connect(cls, reader: Any, writer: Any, plugins: Any) -> Any:
            handler, session = await super().init_from_connect(reader, writer, plugins)
            await broker.admit(session, writer)
            return handler, session

    amqtt.broker.BrokerProtocolHandler = Admitting
    await broker.start()
    await asyncio.Future()


if __name__ == "__main__":
    # amqtt's warnings name client ids and topics, and its debug lines quote payloads.
    logging.basicConfig(level=logging.ERROR)
    # The supervisor's check of the port is no WebSocket handshake, and would log a traceback.
    logging.getLogger("websockets").setLevel(logging.CRITICAL)
    # Nothing is left to save: logins are written as they change, and queues are not kept.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    asyncio.run(_run(orjson.loads(sys.argv[1])))
