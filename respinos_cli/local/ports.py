"""Finds free ports, and says when a wanted one is taken."""

import errno
import random
import socket

from respinos_cli.local import CannotStart

LOOPBACK = "127.0.0.1"

# Below the ports that outgoing connections get, so that none takes it while its role restarts.
_RANGE = (15_000, 32_000)
_given: set[int] = set()


def _bind(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    socket.create_server((host, port), family=family).close()


def is_free(host: str, port: int) -> bool:
    try:
        _bind(host, port)
    except OSError as error:
        return error.errno != errno.EADDRINUSE
    return True


def free_port(host: str = LOOPBACK) -> int:
    while True:
        port = random.SystemRandom().randrange(*_RANGE)
        if port not in _given and is_free(host, port):
            _given.add(port)
            return port


def require_free(host: str, port: int, flag: str) -> None:
    _given.add(port)
    try:
        _bind(host, port)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            advice = f"Stop the program that uses it, or choose another with {flag}."
            raise CannotStart(f"Port {port} is in use. {advice}") from error
        if error.errno == errno.EACCES:
            advice = f"Choose one above 1023 with {flag}."
            raise CannotStart(f"This user may not open port {port}. {advice}") from error
        advice = "Give --host an address of this machine, or 0.0.0.0 for all of them."
        raise CannotStart(f"Cannot listen on {host}. {advice}") from error


def accepts(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


def reachable(host: str) -> str:
    """The address by which this machine reaches a listener on `host`."""
    return {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
