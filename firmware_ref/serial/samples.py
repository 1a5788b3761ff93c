"""What Respinos frames carry: sections of raw samples one way, controls the other."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from firmware_ref.modes import IDLE, MONITORING, SPIROMETRY
from firmware_ref.serial.frames import CONTROLS, SAMPLES, Frame, FrameParser, write_frame
from firmware_ref.signals.temperature import ds18b20_celsius, ntc_celsius
from firmware_ref.source import Block, Controls, Edges, Trace

FRAME_S = 0.25
FRAME_TICKS = 15_625

_EDGES, _NTC, _DS18B20, _CELL = 0x01, 0x03, 0x04, 0x05
_SECTION = struct.Struct("<BH")
_FORWARD = 0x8000
_NUMBERS = 2**32
_SILENCE_S = 3.0
_LONGEST_GAP_S = 60.0
_MODES = {IDLE: 0, MONITORING: 1, SPIROMETRY: 2}
_LIGHTS = {"off": 0, "on": 1, "blink": 2}


class _Layout(NamedTuple):
    dtype: str
    columns: int
    """How many numbers make one sample of each channel."""
    units: dict[str, float]
    """Each channel, in the order that they are interleaved, and its unit a count."""
    lowest_hz: int


_MOTION = (1 / 16_384, 1 / 131)
_LAYOUTS = {
    0x02: _Layout("<u4", 1, {"red": 1, "ir": 1}, 24),
    0x06: _Layout("<i2", 3, dict(zip(("accel", "gyro"), _MOTION, strict=True)), 16),
    0x07: _Layout("<i2", 3, dict(zip(("accel2", "gyro2"), _MOTION, strict=True)), 16),
    0x08: _Layout("<i2", 1, {"audio": 1 / 32_768}, 8_000),
}


class FrameDialect:
    """Time is counted in frames, so a lost frame is a gap of just its length."""

    def __init__(self) -> None:
        self._parser = FrameParser()
        self._expected: int | None = None
        self._silent_s = 0.0
        self._filled_s = 0.0
        self._written = 0

    def decode(self, data: bytes, elapsed_s: float) -> list[Block]:
        frames = [frame for frame in self._parser.feed(data) if frame.type == SAMPLES]
        if frames:
            self._silent_s = 0.0
            return [block for frame in frames for block in self._place(frame)]
        self._silent_s += elapsed_s
        if self._silent_s < _SILENCE_S:
            return []
        gap_s, self._filled_s = self._silent_s - self._filled_s, self._silent_s
        return [Block(min(gap_s, _LONGEST_GAP_S))] if gap_s > 0 else []

    def encode(self, controls: Controls) -> bytes:
        leds = controls.leds
        lights = (leds.pwr0, leds.pwr1, leds.mode0, leds.mode1)
        payload = [_MODES[controls.mode], *(_LIGHTS[light] for light in lights), controls.vibrating]
        self._written += 1
        return write_frame(Frame(CONTROLS, self._written % _NUMBERS, bytes(payload)))

    def _place(self, frame: Frame) -> Iterator[Block]:
        missed = 0 if self._expected is None else (frame.number - self._expected) % _NUMBERS
        if missed == _NUMBERS - 1:
            return  # The same frame twice.
        if missed >= _NUMBERS // 2:
            # The hardware has restarted. How much is lost is unknown, but the signal is broken.
            yield Block(FRAME_S)
        elif missed:
            unfilled = max(round(missed - self._filled_s / FRAME_S), 1)
            yield Block(min(unfilled * FRAME_S, _LONGEST_GAP_S), frames_lost=missed)
        self._expected, self._filled_s = (frame.number + 1) % _NUMBERS, 0.0
        try:
            block = _read_sections(frame.payload)
        except (ValueError, struct.error):
            block = Block(FRAME_S, frames_lost=1)
        yield block


def _read_sections(payload: bytes) -> Block:
    traces: dict[str, Trace] = {}
    values: dict[str, float | None] = {}
    edges, at = None, 0
    while at < len(payload):
        tag, length = _SECTION.unpack_from(payload, at)
        at += _SECTION.size + length
        if at > len(payload):
            raise ValueError("a section runs past the end of its frame")
        data = payload[at - length : at]
        if tag == _EDGES:
            edges = _read_edges(data)
        elif tag == _NTC:
            values["probe_c"] = ntc_celsius(*struct.unpack("<H", data))
        elif tag == _DS18B20:
            values["probe_c"] = ds18b20_celsius(*struct.unpack("<H", data))
        elif tag == _CELL:
            (values["cell_mv"],) = struct.unpack("<H", data)
        elif tag in _LAYOUTS:
            traces |= _read_traces(data, _LAYOUTS[tag])
    return Block(FRAME_S, traces, edges, values)


def _read_edges(data: bytes) -> Edges:
    words = np.frombuffer(data, "<u2").astype(np.int64)
    ticks = words & ~_FORWARD
    if (np.diff(ticks) < 0).any() or (ticks >= FRAME_TICKS).any():
        raise ValueError("edges are out of order or outside their frame")
    return Edges(ticks, words >= _FORWARD)


def _read_traces(data: bytes, layout: _Layout) -> dict[str, Trace]:
    counts = np.frombuffer(data, layout.dtype).reshape(-1, len(layout.units), layout.columns)
    fs_hz = len(counts) / FRAME_S
    if fs_hz < layout.lowest_hz:
        raise ValueError("a sensor is sampled too slowly")
    shape = (-1, layout.columns) if layout.columns > 1 else (-1,)
    return {
        name: Trace(fs_hz, counts[:, index].reshape(shape) * float(unit))
        for index, (name, unit) in enumerate(layout.units.items())
    }
