"""Messages between the broker and the store: the subscriptions, and a queue of bounded size."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass
from itertools import islice

from respinos_core.broker.logins import worker_client_id
from respinos_core.mqtt.client import MqttClient
from respinos_core.mqtt.link import REDELIVERED, RETAINED, Link
from respinos_core.protocol.topics import partition_filters
from respinos_core.settings import Settings

# Past this the worker stops reading, and the broker and the devices' outboxes hold the rest.
_MAX_BYTES = 24 * 1024 * 1024
_BYTES_PER_MESSAGE = 400


@dataclass(slots=True)
class Message:
    partition: int
    device_id: str
    channel: str
    payload: bytes
    arrived_ns: int
    redelivered: bool = False
    retained: bool = False
    mid: int = 0
    """The broker's number for it, which a redelivery keeps; 0 if it needs no acknowledgement."""
    link: Link | None = None

    def acknowledge(self) -> None:
        if self.link is not None and self.mid:
            self.link.acknowledge(self.mid)


class Inbox:
    def __init__(self) -> None:
        self._waiting: deque[Message] = deque()
        self._bytes = 0
        self._paused: set[Link] = set()
        self._last_ns = 0
        self.filled = asyncio.Event()

    def __len__(self) -> int:
        return len(self._waiting)

    def oldest_arrival_s(self) -> float | None:
        return self._waiting[0].arrived_ns / 1e9 if self._waiting else None

    def stamp(self) -> int:
        """The present, but never the same twice: it keeps bare messages apart and in order."""
        now = time.time_ns()
        self._last_ns = now + 1 if now == self._last_ns else now
        return self._last_ns

    def put(self, message: Message, link: Link) -> None:
        self._waiting.append(message)
        self._bytes += len(message.payload) + _BYTES_PER_MESSAGE
        self.filled.set()
        if self._bytes > _MAX_BYTES and link not in self._paused:
            self._paused.add(link)
            link.transport.pause_reading()

    def peek(self, most: int) -> list[Message]:
        """The oldest messages, which stay counted until `settle`."""
        return list(islice(self._waiting, most))

    def settle(self, count: int) -> None:
        """Acknowledge the oldest messages, in the order they came, as MQTT asks."""
        for _ in range(count):
            message = self._waiting.popleft()
            self._bytes -= len(message.payload) + _BYTES_PER_MESSAGE
            message.acknowledge()
        if not self._waiting:
            self.filled.clear()
        while self._paused and self._bytes < _MAX_BYTES // 2:
            link = self._paused.pop()
            if not link.transport.is_closing():
                link.transport.resume_reading()


class Subscription(MqttClient):
    """One partition's session. It belongs to the partition, so any worker can take it over."""

    persistent = True

    def __init__(self, settings: Settings, partition: int, inbox: Inbox) -> None:
        client_id = worker_client_id(settings.secret_key, partition)
        super().__init__(settings.mqtt_url.get_secret_value(), client_id, settings.mqtt_ca_file)
        self._partition, self._inbox = partition, inbox
        self.listening_since = 0.0
        self.on_connect(self._note_connected)

    def stop_reading(self) -> None:
        if self._link is not None:
            self._link.transport.pause_reading()

    def _note_connected(self) -> None:
        self.listening_since = time.time()

    def _filters(self) -> list[str]:
        return partition_filters(self._partition)

    def _receive(self, link: Link, topic: str, payload: bytes, flags: int, mid: int) -> None:
        _, device_id, channel = topic.rsplit("/", 2)
        inbox, again, retained = self._inbox, flags & REDELIVERED > 0, flags & RETAINED > 0
        arrival = inbox.stamp(), again, retained, mid, link
        inbox.put(Message(self._partition, device_id, channel, payload, *arrival), link)
