"""The body of `T/waveform`: a block of samples, whose `ts` is that of its first sample."""

from dataclasses import dataclass
from typing import Any

from respinos_core.protocol.body import UnusableMessage, number, section

CHANNEL_UNITS = {"ecg": "mV", "ppg": "", "flow": "L/s"}
MAX_SAMPLES = 20_000
MAX_FS_HZ = 2_000
MAX_BLOCK_S = 60
_LARGEST_SAMPLE = 1e12


@dataclass(frozen=True, slots=True)
class WaveformBlock:
    channel: str
    fs_hz: float
    samples: list[float | None]
    """None marks a sample that was lost. Flow is positive when breathing out."""


def write_waveform(block: WaveformBlock) -> dict[str, Any]:
    return {"waveform": {"channel": block.channel, "fs_hz": block.fs_hz, "samples": block.samples}}


def read_waveform(body: dict[str, Any]) -> WaveformBlock:
    said = section(body, "waveform")
    channel, fs_hz, samples = said.get("channel"), number(said.get("fs_hz")), said.get("samples")
    if not isinstance(channel, str) or channel not in CHANNEL_UNITS:
        raise UnusableMessage(f"'waveform.channel' must be one of {', '.join(CHANNEL_UNITS)}")
    if fs_hz is None or not 1 <= fs_hz <= MAX_FS_HZ:
        raise UnusableMessage(f"'waveform.fs_hz' must be from 1 to {MAX_FS_HZ}")
    if not isinstance(samples, list) or not 1 <= len(samples) <= MAX_SAMPLES:
        raise UnusableMessage(f"'waveform.samples' must list 1 to {MAX_SAMPLES} samples")
    if len(samples) > MAX_BLOCK_S * fs_hz:
        raise UnusableMessage(f"a waveform block may cover at most {MAX_BLOCK_S} s")
    values = [None if v is None or abs(v) > _LARGEST_SAMPLE else v for v in map(number, samples)]
    return WaveformBlock(channel, fs_hz, values)
