"""Finds Mosquitto, and writes the files that it starts from."""

import os
import shutil
import socket
from dataclasses import dataclass
from pathlib import Path

from respinos_core.broker.dynsec import HASH_ROUNDS, hash_password

BACKEND_USERNAME = "respinos-backend"
CONFIG_FILE = "mosquitto.conf"
LOGIN_FILE = "logins.json"
PASSWORD_FILE = "passwords"
ACL_FILE = "acl"

_SEARCHED = ("/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin")
_PLUGIN = "mosquitto_dynamic_security.so"


@dataclass(frozen=True)
class Tls:
    cert_file: Path
    key_file: Path


@dataclass(frozen=True)
class Listener:
    host: str
    port: int
    websocket: bool = False
    tls: Tls | None = None


@dataclass(frozen=True)
class Mosquitto:
    program: Path
    plugin: Path


def find_mosquitto() -> Mosquitto | None:
    """None also for Mosquitto 1, which has no dynamic-security plugin."""
    path = os.pathsep.join((os.environ.get("PATH", ""), *_SEARCHED))
    found = shutil.which("mosquitto", path=path)
    if found is None:
        return None
    program = Path(found).resolve()
    for folder in ("lib", "lib64", "lib/*-linux-*", "lib*/mosquitto"):
        for plugin in program.parents[1].glob(f"{folder}/{_PLUGIN}"):
            return Mosquitto(program, plugin)
    return None


def shipped(name: str) -> str:
    """A file of `mosquitto/`, which a wheel carries beside this module."""
    here = Path(__file__).parent
    folder = here / "mosquitto"
    return ((folder if folder.is_dir() else here.parents[1] / "mosquitto") / name).read_text()


def password_line(password: str) -> str:
    salt, digest = hash_password(password)
    return f"{BACKEND_USERNAME}:$7${HASH_ROUNDS}${salt}${digest}\n"


def config_text(plugin: Path, listeners: list[Listener]) -> str:
    lines = [shipped(CONFIG_FILE), f"plugin {plugin}", f"plugin_opt_config_file {LOGIN_FILE}"]
    if os.geteuid() == 0:
        # Mosquitto would turn into its own user, who cannot enter a private data directory.
        lines.append("user root")
    for listener in listeners:
        # libwebsockets takes a host name for that of an interface, and waits for it to appear.
        is_ipv6 = ":" in listener.host
        address = listener.host if is_ipv6 else socket.gethostbyname(listener.host)
        lines += ["", f"listener {listener.port} {address}"]
        if listener.websocket:
            lines.append("protocol websockets")
            if not is_ipv6:
                # Keeps libwebsockets from opening an IPv6 socket for an IPv4 address.
                lines.append("socket_domain ipv4")
        if listener.tls:
            lines.append(f"certfile {listener.tls.cert_file.absolute()}")
            lines.append(f"keyfile {listener.tls.key_file.absolute()}")
    return "\n".join(lines) + "\n"
