"""The device's MQTT connection: sends the outbox, takes receipts and commands, never gives up."""

import logging
import random
import secrets
import select
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from firmware_ref.config import DeviceConfig
from firmware_ref.errors import DeviceError
from firmware_ref.uplink.outbox import Message, Outbox
from firmware_ref.uplink.pacing import LIVE_WINDOW, Pacer
from respinos_core.protocol import topics
from respinos_core.protocol.body import UnusableMessage
from respinos_core.protocol.control import Command, DeviceState, read_command, write_control
from respinos_core.protocol.receipts import read_receipt

KEEPALIVE_S = 15
RETRY_MIN_S, RETRY_MAX_S = 0.5, 5.0
_FAREWELL_S = 2.0
_LOGIN_REFUSALS = ("Not authorized", "Bad user name or password")

log = logging.getLogger(__name__)


class Publisher:
    """Runs in a thread of its own, the only one that touches the socket."""

    def __init__(
        self, config: DeviceConfig, outbox: Outbox, on_command: Callable[[Command], None]
    ) -> None:
        self.connected = False
        self.login_refused = False
        self._config, self._outbox, self._on_command = config, outbox, on_command
        self._tls = _tls_context(config) if config.tls else None
        # Whoever knows a client id can push its owner off the broker, so it is random. It is
        # kept, so that a restarted device ends its own dead connection at once.
        self._client_id: str = outbox.note("client_id") or secrets.token_hex(11)
        outbox.add([], {"client_id": self._client_id})
        self._fresh: deque[Message] = deque(maxlen=LIVE_WINDOW)
        self._states: deque[DeviceState] = deque(maxlen=32)
        self._state: DeviceState | None = None
        self._last_state_publish: paho.MQTTMessageInfo | None = None
        self._pacer = Pacer(time.monotonic())
        self._trouble: str | None = None
        self._closing = threading.Event()
        self._abandoned = False
        self._bell, self._bell_pull = socket.socketpair()
        self._bell_pull.setblocking(False)
        self._thread = threading.Thread(target=self._run, name=f"uplink-{config.id}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send(self, messages: list[Message]) -> None:
        """Publish messages that have just gone into the outbox, ahead of any backlog."""
        self._fresh.extend(messages)
        self._ring()

    def report(self, state: DeviceState) -> None:
        self._states.append(state)
        self._ring()

    def close(self) -> None:
        """Hand over the last state and disconnect, which cancels the will."""
        self._closing.set()
        self._ring()
        if self._thread.is_alive():
            self._thread.join()
        self._bell.close()
        self._bell_pull.close()

    def abandon(self) -> None:
        """Make `close` drop the connection without a word, so that the broker sends the will."""
        self._abandoned = True

    def _ring(self) -> None:
        with suppress(BlockingIOError):
            self._bell_pull.send(b"!")

    def _run(self) -> None:
        delay_s = RETRY_MIN_S
        while not self._closing.is_set():
            began = time.monotonic()
            try:
                self._converse()
            except Exception as error:  # Whatever ends one connection, the next is tried.
                self._complain(f"No connection to {self._address()}: {_explain(error)}")
            if self.connected and not self._closing.is_set():
                self._complain(f"Lost the connection to {self._address()}")
            self.connected = False
            lasted = time.monotonic() - began > RETRY_MAX_S
            delay_s = RETRY_MIN_S if lasted else min(delay_s * 1.5, RETRY_MAX_S)
            self._closing.wait(delay_s * random.uniform(0.5, 1))

    def _converse(self) -> None:
        """One connection. Each has a new client, as paho would replay stale states on the next."""
        config = self._config
        client = paho.Client(
            CallbackAPIVersion.VERSION2, self._client_id, reconnect_on_failure=False
        )
        client.username_pw_set(config.username, config.password)
        client.will_set(self._topic(topics.STATE), write_control(DeviceState(False)), 1, True)
        client.max_queued_messages_set(1000)
        if self._tls:
            client.tls_set_context(self._tls)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.connect(config.host, config.port, KEEPALIVE_S)
        try:
            while not self._closing.is_set() and self._exchange(client):
                if self.connected:
                    self._publish_states(client)
                    self._publish_messages(client)
            if self.connected and client.is_connected() and not self._abandoned:
                self._publish_states(client)
                self._say_farewell(client)
        finally:
            if (connection := client.socket()) is not None:
                connection.close()

    def _exchange(self, client: paho.Client) -> bool:
        """Wait for something to do and let paho do it. False once the connection is gone."""
        connection = client.socket()
        if connection is None:
            return False
        decrypted = isinstance(connection, ssl.SSLSocket) and connection.pending() > 0
        backlog = self.connected and len(self._outbox) > self._pacer.in_flight()
        readable, writable, _ = select.select(
            [connection, self._bell],
            [connection] if client.want_write() else [],
            [],
            0 if decrypted else 0.05 if backlog else 0.5,
        )
        if self._bell in readable:
            self._bell.recv(4096)
        if (decrypted or connection in readable) and client.loop_read():
            return False
        return not ((writable and client.loop_write()) or client.loop_misc())

    def _publish_states(self, client: paho.Client) -> None:
        while self._states:
            self._publish_state(client, self._states.popleft())

    def _publish_state(self, client: paho.Client, state: DeviceState) -> None:
        self._state = state
        topic = self._topic(topics.STATE)
        self._last_state_publish = client.publish(topic, write_control(state), 1, retain=True)

    def _publish_messages(self, client: paho.Client) -> None:
        self._pacer.offer(self._fresh.popleft() for _ in range(len(self._fresh)))
        for message in self._pacer.due(time.monotonic(), self._outbox.waiting):
            client.publish(self._topic(message.channel), message.body, qos=1)

    def _say_farewell(self, client: paho.Client) -> None:
        last, deadline = self._last_state_publish, time.monotonic() + _FAREWELL_S
        while last and not last.rc and not last.is_published() and time.monotonic() < deadline:
            if not self._exchange(client):
                return
        client.disconnect()

    def _on_connect(self, client: paho.Client, _: Any, __: Any, code: ReasonCode, ___: Any) -> None:
        self.login_refused = str(code) in _LOGIN_REFUSALS
        if self.login_refused:
            self._complain(
                f"The broker at {self._address()} refused this device's login. If its secret was "
                "replaced or the device deleted, save a new configuration"
            )
        elif code.is_failure:
            self._complain(f"The broker at {self._address()} refused the connection: {code}")
        else:
            client.subscribe([(self._topic(channel), 1) for channel in topics.TO_DEVICE])
            # What piled up meanwhile is backlog, apart from the newest state and message.
            self._pacer = Pacer(time.monotonic())
            for _ in range(len(self._fresh) - 1):
                self._fresh.popleft()
            while self._states:
                self._state = self._states.popleft()
            if self._state:
                self._publish_state(
                    client, replace(self._state, ts=round(time.time(), 3), answer=None)
                )
            self.connected, self._trouble = True, None
            log.info("Connected to %s.", self._address())

    def _on_message(self, _: paho.Client, __: Any, message: paho.MQTTMessage) -> None:
        try:
            if message.topic == self._topic(topics.RECEIPTS):
                stream, ranges = read_receipt(bytes(message.payload))
                self._outbox.remove(stream, ranges)
                self._pacer.receipted(stream, ranges)
            elif not message.retain:  # A retained command would run again at every connection.
                self._on_command(read_command(bytes(message.payload)))
        except UnusableMessage as error:
            log.warning("Ignored a message from the broker: %s.", error)

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble:
            log.warning("%s. Measurements wait in the outbox while the device retries.", trouble)
        self._trouble = trouble

    def _topic(self, channel: str) -> str:
        return f"{self._config.topic}/{channel}"

    def _address(self) -> str:
        return f"{self._config.host}:{self._config.port}"


def _tls_context(config: DeviceConfig) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=config.ca_file)
    except OSError as error:
        raise DeviceError(f"Cannot read the certificate {config.ca_file}: {error}.") from None


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); see --ca-file"
    return (getattr(error, "strerror", None) or str(error)).rstrip(".")
