"""A serial port that outlives its cable: when unplugged it is silent, and it opens again."""

import logging
import os
import time
from contextlib import suppress

import serial
from serial.tools.list_ports import comports

from firmware_ref.errors import DeviceError
from firmware_ref.source import BLOCK_S

_READ_BYTES = 1 << 20

log = logging.getLogger(__name__)


class SerialPort:
    """`speed` is for a simulator that plays faster than the clock; hardware has 1."""

    def __init__(self, name: str, baud: int, speed: float = 1.0) -> None:
        self._name, self._baud, self._speed = name, baud, speed
        self._wait_s = BLOCK_S / speed
        try:
            self._serial: serial.Serial | None = self._open()
        except (OSError, ValueError) as error:
            raise DeviceError(f"Cannot open the serial port {name}: {_explain(error)}") from None
        self._read_at = time.monotonic()

    def read(self) -> tuple[bytes, float]:
        data = b""
        try:
            if self._serial is None:
                self._serial = self._open()
                log.info("The serial port %s is back.", self._name)
            data = self._serial.read(_READ_BYTES)
        except OSError:
            if self._serial is not None:
                log.warning("The serial port %s is gone. Waiting for it to return.", self._name)
            self.close()
            time.sleep(self._wait_s)
        before, self._read_at = self._read_at, time.monotonic()
        return data, (self._read_at - before) * self._speed

    def write(self, data: bytes) -> None:
        # Controls are repeated, and the next read finds out whether the port is gone.
        if self._serial is not None and data:
            with suppress(OSError):
                self._serial.write(data)

    def close(self) -> None:
        if self._serial is not None:
            with suppress(OSError):
                self._serial.close()
        self._serial = None

    def _open(self) -> serial.Serial:
        return serial.Serial(
            self._name, self._baud, timeout=self._wait_s, write_timeout=0.05, exclusive=True
        )


def _explain(error: Exception) -> str:
    if "exclusively lock" in str(error):
        return "another program has it open."
    if isinstance(error, OSError) and error.errno:
        ports = ", ".join(port.device for port in comports()) or "none"
        return f"{os.strerror(error.errno)}. Ports found on this machine: {ports}."
    return f"{error}."
