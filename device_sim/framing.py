"""The hardware's side of the Respinos frame, written from docs/serial.md alone."""

import binascii
import struct
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from device_sim.boards import STEP_S
from device_sim.scenarios import Body, Scenario

IDLE, MONITORING, SPIROMETRY = range(3)
_CONTROLS_HEAD = b"\xa5\x5a\x02"
_CONTROLS_BYTES = 20


def section(tag: int, numbers: ArrayLike, dtype: str) -> bytes:
    limits = np.iinfo(np.dtype(dtype))
    data = np.clip(np.rint(numbers), limits.min, limits.max).astype(dtype).tobytes()
    return struct.pack("<BH", tag, len(data)) + data


def frame(number: int, payload: bytes) -> bytes:
    head = struct.pack("<BIH", 0x01, number % 2**32, len(payload))
    body = head + struct.pack("<I", binascii.crc32(head))[:1] + payload
    return b"\xa5\x5a" + body + struct.pack("<I", binascii.crc32(body))


class FramedBoard(ABC):
    """A battery, four LEDs, a frame counter, and sensors that run only while a mode needs them."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario = scenario
        self.mode = IDLE
        self.leds = (0, 0, 0, 0)
        self.random = np.random.default_rng([seed, 10])
        self._frames = 0
        self._heard = b""

    @abstractmethod
    def sense(self, body: Body) -> bytes:
        """The sections of the next frame, when not idle."""

    def on_mode(self) -> None:  # noqa: B027 (most boards need not know)
        """The mode has just changed."""

    def step(self) -> bytes:
        body = self.scenario.body_at(self._frames * STEP_S)
        payload = self.sense(body) if self.mode != IDLE else b""
        cell_mv = 1000 * _cell_volts(body.charge_pct / 100) + self.random.normal(0, 1.5)
        self._frames += 1
        return frame(self._frames - 1, payload + section(0x05, [cell_mv], "<u2"))

    def receive(self, data: bytes) -> None:
        self._heard = (self._heard + data)[-4096:]
        while 0 <= (at := self._heard.find(_CONTROLS_HEAD)) <= len(self._heard) - _CONTROLS_BYTES:
            body, check = self._heard[at + 2 : at + 16], self._heard[at + 16 : at + 20]
            self._heard = self._heard[at + 1 :]
            if struct.pack("<I", binascii.crc32(body)) == check:
                before, self.mode = self.mode, body[8]
                self.leds = (body[9], body[10], body[11], body[12])
                if self.mode != before:
                    self.on_mode()


def _cell_volts(charge: float) -> float:
    """A lithium cell: a plateau that tilts up towards full, and a knee near empty."""
    return float(3.70 + 0.11 * charge + 0.39 * charge**2 - 0.4 * np.exp(-charge / 0.035))
