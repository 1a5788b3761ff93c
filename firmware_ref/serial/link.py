"""A port and the dialect spoken on it, joined into a device's source."""

import logging
from typing import Protocol

from firmware_ref.source import Block, Controls

# Hardware that has restarted, or missed a frame, learns the mode again within this time.
_CONTROLS_REPEAT_S = 1.0
_GIBBERISH_S = 5.0

log = logging.getLogger(__name__)


class Dialect(Protocol):
    """One wire format. It does no I/O and is told how much time has passed."""

    def decode(self, data: bytes, elapsed_s: float) -> list[Block]: ...

    def encode(self, controls: Controls) -> bytes: ...


class Port(Protocol):
    def read(self) -> tuple[bytes, float]:
        """What came in about one block's time, and the seconds since the last read."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Link:
    def __init__(self, port: Port, dialect: Dialect) -> None:
        self._port, self._dialect = port, dialect
        self._sent: Controls | None = None
        self._since_sent_s = self._gibberish_s = 0.0

    def read(self) -> list[Block]:
        data, elapsed_s = self._port.read()
        self._since_sent_s += elapsed_s
        blocks = self._dialect.decode(data, elapsed_s)
        if any(block.values or block.traces or block.edges for block in blocks):
            self._gibberish_s = 0.0
        elif data:
            before_s, self._gibberish_s = self._gibberish_s, self._gibberish_s + elapsed_s
            if before_s < _GIBBERISH_S <= self._gibberish_s:
                log.warning("Bytes arrive that cannot be read. Check --kind and --baud.")
        return blocks

    def control(self, controls: Controls) -> None:
        if controls != self._sent or self._since_sent_s >= _CONTROLS_REPEAT_S:
            self._port.write(self._dialect.encode(controls))
            self._sent, self._since_sent_s = controls, 0.0

    def close(self) -> None:
        self._port.close()
