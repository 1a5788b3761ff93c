"""A recording as a device's source: played once, at a set pace, while the device measures."""

import time
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from firmware_ref.modes import IDLE
from firmware_ref.source import BLOCK_S, Block, Controls, Metronome, Trace

Channels = Mapping[str, NDArray[np.float64]]

# A fast replay takes longer blocks, up to the time between two readings.
_LONG_BLOCK_S = 2.0
_LONG_BLOCKS_FROM_SPEED = 20


class Replay:
    """`stretches` are consecutive pieces of any length, with channels named as in `Block`."""

    def __init__(self, stretches: Iterable[Channels], fs_hz: float, speed: float = 1.0) -> None:
        block_s = _LONG_BLOCK_S if speed >= _LONG_BLOCKS_FROM_SPEED else BLOCK_S
        self._blocks = cut_into_blocks(stretches, fs_hz, block_s)
        self._metronome = Metronome(speed)
        self._paused = False

    def read(self) -> list[Block] | None:
        if self._paused:
            time.sleep(BLOCK_S)
            return []
        block = next(self._blocks, None)
        if block is None:
            return None
        self._metronome.wait(block.duration_s)
        return [block]

    def control(self, controls: Controls) -> None:
        self._paused = controls.mode == IDLE

    def close(self) -> None:
        """Whoever opened the recording closes it."""


def cut_into_blocks(stretches: Iterable[Channels], fs_hz: float, block_s: float) -> Iterator[Block]:
    held: dict[str, NDArray[np.float64]] = {}
    blocks = given = 0

    def take(count: int) -> Block:
        traces = {name: Trace(fs_hz, samples[:count]) for name, samples in held.items()}
        held.update({name: samples[count:] for name, samples in held.items()})
        return Block(count / fs_hz, traces)

    def left() -> int:
        return min(map(len, held.values()), default=0)

    for stretch in stretches:
        for name, samples in stretch.items():
            held[name] = np.concatenate([held[name], samples]) if name in held else samples
        # Rounding up ends each block at or just after its time, when the chains have spoken.
        while (count := int(np.ceil((blocks + 1) * block_s * fs_hz - 1e-6)) - given) <= left():
            blocks, given = blocks + 1, given + count
            if count:
                yield take(count)
    if left():
        yield take(left())
