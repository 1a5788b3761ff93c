"""What a device reads and drives: blocks of raw samples in, mode, lights and vibrator out."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from firmware_ref.indicators import Leds

BLOCK_S = 0.25
"""The usual length of a block: short enough for a live curve."""


@dataclass(frozen=True, slots=True)
class Trace:
    fs_hz: float
    samples: NDArray[np.float64]
    """NaN marks a lost sample. A motion sensor has three columns."""


@dataclass(frozen=True, slots=True)
class Edges:
    """The turbine's first phototransistor rising, in 16 µs ticks from the start of the block."""

    ticks: NDArray[np.int64]
    forward: NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Block:
    """A stretch of time. A sensor that is missing from it has a gap there."""

    duration_s: float
    traces: Mapping[str, Trace] = field(default_factory=dict)
    """`red`, `ir`, `ppg`, `flow`, `resp`, `ecg`, `accel`, `gyro`, `accel2`, `gyro2`, `audio`."""
    edges: Edges | None = None
    values: Mapping[str, float | None] = field(default_factory=dict)
    """`cell_mv`, `probe_c`, `flooded`; `spo2`, `hr` or `temperature` where hardware gives them."""
    frames_lost: int = 0


@dataclass(frozen=True, slots=True)
class Controls:
    mode: str
    leds: Leds
    vibrating: bool = False


class Source(Protocol):
    def read(self) -> list[Block] | None:
        """Wait about one block's time and give what came. None once nothing more ever will."""

    def control(self, controls: Controls) -> None:
        """Called before every read."""

    def close(self) -> None: ...


class Metronome:
    """Holds a recording or a simulation to `speed` times the pace of the clock."""

    # After a stall, the signal goes on from where it was rather than in a long burst.
    _MAX_CATCH_UP_S = 1.0

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._due: float | None = None

    def wait(self, signal_s: float) -> None:
        now = time.monotonic()
        began = now if self._due is None else max(self._due, now - self._MAX_CATCH_UP_S)
        self._due = began + signal_s / self._speed
        time.sleep(max(self._due - now, 0))
