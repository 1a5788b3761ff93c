"""One connection to the broker: paho runs the session, and the busiest packets go around it.

paho makes three system calls and several objects for each message, which together cost more than
all the rest of storing a reading. So asyncio moves the bytes in bulk, and the three packets that
every reading causes (a PUBLISH in, its PUBACK, a QoS 0 PUBLISH out) are read and written here, as
laid out in sections 2.2, 3.3 and 3.4 of MQTT 3.1.1.
"""

import asyncio
import io
import time
from collections.abc import Callable
from typing import Any, cast

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

RETAINED, REDELIVERED = 0x01, 0x08
_PUBLISH, _PUBACK, _QOS = 0x30, b"\x40\x02", 0x06
# What may wait for a broker that has stopped reading, before the link is given up.
_MAX_UNSENT_BYTES = 32 * 1024 * 1024

Receiver = Callable[["Link", str, bytes, int, int], None]
"""Takes the link, the topic, the payload, the packet's flags, and its id or 0 for QoS 0."""


class Link(asyncio.Protocol):
    """To paho it is the socket. Subscriptions are at most QoS 1, so no QoS 2 packet comes."""

    def __init__(self, client_id: str, persistent: bool, receiver: Receiver) -> None:
        self.session = _Session(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=not persistent,
            reconnect_on_failure=False,
            userdata=self,
        )
        self.session.max_inflight_messages_set(0)
        self.session.on_socket_register_write = lambda *_: self._flush_soon()
        self.closed = asyncio.Event()
        self.transport: asyncio.Transport
        self._receiver = receiver
        self._unfinished = b""
        self._for_session = io.BytesIO()
        self._outgoing = bytearray()
        self._flushing = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set()

    def data_received(self, data: bytes) -> None:
        self.session.note_traffic()
        data, start = self._unfinished + data, 0
        while (bounds := _body_bounds(data, start)) is not None:
            flags, (at, end) = data[start], bounds
            if flags & 0xF0 == _PUBLISH:
                topic_end = at + 2 + (data[at] << 8 | data[at + 1])
                mid = data[topic_end] << 8 | data[topic_end + 1] if flags & _QOS else 0
                payload = data[topic_end + 2 if mid else topic_end : end]
                self._receiver(self, data[at + 2 : topic_end].decode(), payload, flags, mid)
            else:
                self._for_session = io.BytesIO(data[start:end])
                if self.session.loop_read():
                    self.transport.abort()
                    return
            start = end
        self._unfinished = data[start:]

    def publish_at_most_once(self, topic: str, payload: bytes) -> None:
        name = topic.encode()
        size, header = 2 + len(name) + len(payload), [_PUBLISH]
        while size > 0x7F:
            header.append(size & 0x7F | 0x80)
            size >>= 7
        self._outgoing += bytes((*header, size, len(name) >> 8, len(name) & 0xFF)) + name + payload
        if not self._flushing:
            self._flush_soon()

    def acknowledge(self, mid: int) -> None:
        self._outgoing += _PUBACK + mid.to_bytes(2)
        if not self._flushing:
            self._flush_soon()

    def flush(self) -> None:
        self._flushing = False
        self.session.loop_write()
        self._send_buffer()

    def recv(self, size: int) -> bytes:
        data = self._for_session.read(size)
        if not data:
            raise BlockingIOError
        return data

    def send(self, data: bytes) -> int:
        self._outgoing += data
        return len(data)

    def close(self) -> None:
        if not self.closed.is_set():
            self._send_buffer()
            self.transport.close()
            self.closed.set()

    def setblocking(self, flag: bool) -> None:
        """Buffers never block."""

    def _flush_soon(self) -> None:
        self._flushing = True
        asyncio.get_running_loop().call_soon(self.flush)

    def _send_buffer(self) -> None:
        data, self._outgoing = self._outgoing, bytearray()
        if data and not self.transport.is_closing():
            self.transport.write(data)
            if self.transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
                self.transport.abort()


def _body_bounds(data: bytes, start: int) -> tuple[int, int] | None:
    """Where the body of the packet at `start` begins and ends; None until it has all come."""
    at, size, shift, total = start + 1, 0, 0, len(data)
    while at < total:
        digit = data[at]
        at += 1
        size |= (digit & 0x7F) << shift
        if digit < 0x80:
            return (at, at + size) if at + size <= total else None
        shift += 7
    return None


class _Session(paho.Client):
    def _create_socket(self) -> Any:
        return self.user_data_get()

    def note_traffic(self) -> None:
        """A broker that is sending is alive, though its answer to a ping waits behind the rest."""
        self._last_bytes_received = time.monotonic()
