"""Unbroken streams of samples out of blocks in which a sensor may be late or missing."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from firmware_ref.measuring.outputs import Waveform
from firmware_ref.serial.samples import FRAME_S, FRAME_TICKS
from firmware_ref.signals.filters import Samples
from firmware_ref.signals.turbine import FS_HZ, TurbineMeter
from firmware_ref.signals.turbine_calibration import TurbineCalibration
from firmware_ref.source import Block, Trace
from respinos_core.protocol.waveform import MAX_FS_HZ, MAX_SAMPLES, WaveformBlock

Chain = TypeVar("Chain")


class Tap(Generic[Chain]):
    """A signal chain that is made when its first channel appears, and fed NaN in every gap."""

    def __init__(self, make: Callable[[float], Chain], first: str, *others: str) -> None:
        self.began_s = 0.0
        """When the chain's own time starts."""
        self._make, self._first, self._others = make, first, others
        self._chain: Chain | None = None
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._fs_hz = 0.0
        self._owed = 0.0

    def take(self, block: Block) -> tuple[Chain, dict[str, Samples]] | None:
        lead = block.traces.get(self._first)
        if self._chain is None:
            if lead is None:
                self.began_s += block.duration_s
                return None
            self._chain, self._fs_hz = self._make(lead.fs_hz), lead.fs_hz
            self._shapes = {
                name: block.traces[name].samples.shape[1:]
                for name in (self._first, *self._others)
                if name in block.traces
            }
        self._owed += block.duration_s * self._fs_hz
        whole = lead is not None and lead.fs_hz == self._fs_hz
        count = len(lead.samples) if lead and whole else max(round(self._owed), 0)
        self._owed -= count
        return self._chain, {
            name: trace.samples
            if whole and (trace := block.traces.get(name)) and len(trace.samples) == count
            else np.full((count, *shape), np.nan)
            for name, shape in self._shapes.items()
        }

    @property
    def chain(self) -> Chain | None:
        return self._chain


class TurbineFlow:
    """Gives a block with turbine edges a `flow` trace, expiration positive."""

    def __init__(self, calibration: TurbineCalibration) -> None:
        self._calibration = calibration
        self._meter: TurbineMeter | None = None
        self._tick = 0

    def added_to(self, block: Block) -> Block:
        if block.edges is None:
            # Edges that were lost would read as a rotor at rest, so the meter starts afresh.
            self._meter = None
            return block
        if self._meter is None:
            self._meter, self._tick = TurbineMeter(self._calibration), 0
        ticks = block.edges.ticks + self._tick
        self._tick += round(block.duration_s / FRAME_S * FRAME_TICKS)
        flow = Trace(FS_HZ, self._meter.feed(ticks, block.edges.forward, self._tick))
        traces = {**block.traces, "flow": flow}
        return Block(block.duration_s, traces, None, block.values, block.frames_lost)

    def flush(self) -> Block:
        """The flow that the meter still holds back."""
        return Block(0.0, {"flow": Trace(FS_HZ, self._meter.flush())} if self._meter else {})


def as_waveforms(t: float, channel: str, fs_hz: float, samples: Samples) -> list[Waveform]:
    """Samples that begin at `t` as messages; none where all are lost, which leaves a gap."""
    step = int(np.ceil(fs_hz / MAX_FS_HZ))
    fs_hz, samples = fs_hz / step, np.round(samples[::step], 3)
    waveforms = []
    for first in range(0, len(samples), MAX_SAMPLES):
        part = samples[first : first + MAX_SAMPLES]
        known = np.isfinite(part)
        if known.any():
            listed = [v if ok else None for v, ok in zip(part.tolist(), known, strict=True)]
            waveforms.append(Waveform(t + first / fs_hz, WaveformBlock(channel, fs_hz, listed)))
    return waveforms
