"""A TCP proxy on loopback whose connections can be cut, or made to swallow what is sent."""

import contextlib
import selectors
import socket
import threading

from respinos_cli.local.ports import LOOPBACK, address, free_port

_CHUNK_BYTES = 65_536


class Proxy:
    def __init__(self, target_port: int) -> None:
        self.port, self._target_port = free_port(), target_port
        self.address = address(LOOPBACK, self.port)
        self._listener = socket.create_server((LOOPBACK, self.port))
        self._open: set[socket.socket] = set()
        self._refusing = self._muted = False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        self._refusing = True
        self._drop_all()

    def mute(self) -> None:
        """Both ends go on believing in the connection, as when a radio link fades."""
        self._muted = True

    def mend(self) -> None:
        # A stream with a hole in it cannot go on.
        self._drop_all()
        self._refusing = self._muted = False

    def close(self) -> None:
        self.cut()
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _drop_all(self) -> None:
        for connection in list(self._open):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._carry, args=[near], daemon=True).start()

    def _carry(self, near: socket.socket) -> None:
        self._open.add(near)
        with near, contextlib.suppress(OSError):
            if not self._refusing:
                with socket.create_connection((LOOPBACK, self._target_port)) as far:
                    self._pump(near, far)
        self._open.discard(near)

    def _pump(self, near: socket.socket, far: socket.socket) -> None:
        holed = False
        with selectors.DefaultSelector() as selector:
            for source, sink in ((near, far), (far, near)):
                source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                selector.register(source, selectors.EVENT_READ, (source, sink))
            while True:
                for key, _ in selector.select():
                    source, sink = key.data
                    data = source.recv(_CHUNK_BYTES)
                    if not data or (holed and not self._muted):
                        return
                    holed |= self._muted
                    if not holed:
                        sink.sendall(data)
