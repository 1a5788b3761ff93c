"""Many devices, each on a connection and a login of its own, at the least cost to the machine.

The load shares the cores with what it measures, so it writes MQTT 3.1.1 packets straight to
sockets and throws away the receipts and acknowledgements that come back.
"""

import contextlib
import random
import resource
import socket
import struct
from collections.abc import Sequence

from benchmarks.ingest.rig import Login

_CONNECT, _PUBLISH_QOS_1, _SUBSCRIBE = 0x10, 0x32, 0x82
_LOGIN_AND_CLEAN_SESSION = 0xC2
_BODY = b'{"stream":"%b","seq":%d,"ts":%.3f,"payload":{"SP02":%.1f,"RR":%.1f,"T":%.2f,"HR":%.1f}}'


def _text(text: str) -> bytes:
    return struct.pack("!H", len(text)) + text.encode()


def _packet(kind: int, body: bytes) -> bytes:
    size = len(body)
    return bytes([kind, size] if size < 128 else [kind, size % 128 | 128, size // 128]) + body


class Connection:
    def __init__(self, port: int, username: str, password: str, topic_filter: str) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        header = _text("MQTT") + bytes([4, _LOGIN_AND_CLEAN_SESSION]) + struct.pack("!H", 3_600)
        login = _text("") + _text(username) + _text(password)
        subscription = b"\x00\x01" + _text(topic_filter) + b"\x01"
        self.socket.sendall(_packet(_CONNECT, header + login) + _packet(_SUBSCRIBE, subscription))
        if self.socket.recv(4, socket.MSG_WAITALL) != b"\x20\x02\x00\x00":
            raise SystemExit("The broker refused a login.")

    def discard(self) -> None:
        with contextlib.suppress(BlockingIOError):
            while len(self.socket.recv(65_536, socket.MSG_DONTWAIT)) == 65_536:
                pass


class Device(Connection):
    def __init__(self, port: int, login: Login, dice: random.Random) -> None:
        super().__init__(port, login.username, login.password, f"{login.prefix}/receipts")
        self._topic, self._dice = _text(f"{login.prefix}/vitals"), dice
        self._stream, self.seq = dice.randbytes(4).hex().encode(), 0

    def reading(self, ts: float, ill: bool = False) -> bytes:
        """The next packet. Values carry decimals and noise, so that they compress no better."""
        self.seq += 1
        chance = self._dice.random
        spo2, rr = (88 if ill else 96) + 3 * chance(), 12 + 6 * chance()
        body = _BODY % (self._stream, self.seq, ts, spo2, rr, 36.3 + chance(), 60 + 30 * chance())
        return _packet(_PUBLISH_QOS_1, self._topic + (self.seq % 65_535 + 1).to_bytes(2) + body)


def connect_all(port: int, logins: Sequence[Login], seed: int = 0) -> list[Device]:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65_536), most))
    dice = random.Random(seed)
    return [Device(port, login, dice) for login in logins]
