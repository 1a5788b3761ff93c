"""Where an installation listens, and the addresses that it tells people."""

import socket
import ssl
from dataclasses import dataclass
from pathlib import Path

from respinos_cli.local import CannotStart, ports
from respinos_core.broker.mosquitto import Listener, Tls


def read_tls(cert_file: Path | None, key_file: Path | None) -> Tls | None:
    if cert_file is None and key_file is None:
        return None
    if cert_file is None or key_file is None:
        raise CannotStart("Give both --tls-cert and --tls-key, or neither.")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise CannotStart(
            f"{cert_file} and {key_file} are not a readable PEM certificate and its key, with no "
            f"passphrase: {error}"
        ) from error
    return Tls(cert_file.absolute(), key_file.absolute())


@dataclass(frozen=True)
class Network:
    host: str
    port: int
    mqtt_port: int
    ws_port: int
    tls_port: int
    tls: Tls | None

    @property
    def plain_mqtt_host(self) -> str:
        """With TLS, the plain port is the backend's alone."""
        return ports.LOOPBACK if self.tls else self.host

    @property
    def is_exposed_in_clear(self) -> bool:
        return self.tls is None and self.host not in (ports.LOOPBACK, "localhost", "::1")

    def listeners(self) -> dict[str, Listener]:
        """The broker's listeners, by the flag that sets each one's port."""
        found = {
            "--mqtt-port": Listener(self.plain_mqtt_host, self.mqtt_port),
            "--mqtt-ws-port": Listener(self.host, self.ws_port, websocket=True, tls=self.tls),
        }
        if self.tls:
            found["--mqtt-tls-port"] = Listener(self.host, self.tls_port, tls=self.tls)
        return found

    def require_free(self, *, with_broker: bool) -> None:
        wanted = {"--port": Listener(self.host, self.port)}
        taken: dict[int, str] = {}
        for flag, each in (wanted | self.listeners() if with_broker else wanted).items():
            if taken.setdefault(each.port, flag) != flag:
                raise CannotStart(f"{taken[each.port]} and {flag} are both {each.port}.")
            ports.require_free(each.host, each.port, flag)

    def _public(self, scheme: str, port: int) -> str:
        everywhere = ports.reachable(self.host) != self.host
        name = socket.gethostname() if everywhere else self.host
        return f"{scheme}{'s' if self.tls else ''}://{ports.address(name, port)}"

    @property
    def url(self) -> str:
        return self._public("http", self.port)

    @property
    def own_url(self) -> str:
        """The API from this machine, whose name need not resolve."""
        inside = ports.address(ports.reachable(self.host), self.port)
        return f"{'https' if self.tls else 'http'}://{inside}"

    @property
    def mqtt_url(self) -> str:
        return self._public("mqtt", self.tls_port if self.tls else self.mqtt_port)

    @property
    def ws_url(self) -> str:
        return self._public("ws", self.ws_port)
