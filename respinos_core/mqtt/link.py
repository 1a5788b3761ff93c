"""One connection to the broker: paho speaks the protocol, asyncio moves the bytes in bulk.

On a socket of its own paho makes three system calls to read a message and one to write it,
which costs more than all the rest of storing a reading. Here it reads from and writes to buffers.
"""

import asyncio
import io
from typing import Any, cast

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

# What may wait for a broker that has stopped reading, before the link is given up.
_MAX_UNSENT_BYTES = 32 * 1024 * 1024


class Link(asyncio.Protocol):
    """The socket that paho sees."""

    def __init__(self, client_id: str, persistent: bool, manual_ack: bool) -> None:
        self.session = _Session(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=not persistent,
            manual_ack=manual_ack,
            reconnect_on_failure=False,
            userdata=self,
        )
        self.session.max_inflight_messages_set(0)
        self.session.on_socket_register_write = self._write_soon
        self.closed = asyncio.Event()
        self.transport: asyncio.Transport
        self._incoming = io.BytesIO()
        self._outgoing = bytearray()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._incoming = incoming = io.BytesIO(data)
        read, size = self.session.loop_read, len(data)
        while incoming.tell() < size:
            if read():
                self.transport.abort()
                return

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set()

    def flush(self) -> None:
        self.session.loop_write()
        self._send_buffer()

    def recv(self, size: int) -> bytes:
        data = self._incoming.read(size)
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

    def _write_soon(self, *_: Any) -> None:
        asyncio.get_running_loop().call_soon(self.flush)

    def _send_buffer(self) -> None:
        data, self._outgoing = self._outgoing, bytearray()
        if data and not self.transport.is_closing():
            self.transport.write(data)
            if self.transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
                self.transport.abort()


class _Session(paho.Client):
    def _create_socket(self) -> Any:
        return self.user_data_get()
