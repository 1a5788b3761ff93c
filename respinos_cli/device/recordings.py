"""Opens a recording for replay, and chooses the measurement that suits what it holds."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks

from firmware_ref.errors import DeviceError
from firmware_ref.kinds import Kind, find_kind, patch, six_parameter
from firmware_ref.measuring.monitor import Monitor, Sensor
from firmware_ref.measuring.sensors import Breathing, Oximetry
from firmware_ref.measuring.spirometer import RecordedBlows
from firmware_ref.modes import MONITORING, SPIROMETRY
from firmware_ref.replay import Channels, cut_into_blocks
from firmware_ref.signals.turbine_calibration import UNCALIBRATED
from firmware_ref.source import BLOCK_S
from respinos_core.files.recording import open_recording
from respinos_core.files.samples import Floats
from respinos_core.files.sound import open_sound
from respinos_core.files.text import UnreadableFile, open_bytes

MAX_SPIROMETRY_S = 30 * 60
_SOUND_SUFFIXES = {".wav", ".wave", ".flac", ".ogg", ".aiff", ".aif", ".au", ".mp3"}
_IMUS = {"accel": "a{}", "gyro": "g{}", "accel2": "a{}2", "gyro2": "g{}2"}
_MONITORED = {"ir", "ppg", "ecg", "resp", "accel"}
# Quiet breathing turns round at least this often; a forced manoeuvre does not go on doing so.
_LOOK_AHEAD_S = 120
_FEWEST_BREATHS = 3


@dataclass
class Playback:
    kind: Kind
    fs_hz: float
    stretches: Iterable[Channels]
    is_sound: bool = False
    fault: str | None = None
    """Set if the file proves unreadable part of the way through."""

    def until_fault(self) -> Iterator[Channels]:
        try:
            yield from self.stretches
        except UnreadableFile as error:
            self.fault = str(error)


def open_playback(stack: ExitStack, path: Path, kind_name: str, mode: str | None) -> Playback:
    try:
        if _is_sound(path):
            sound = stack.enter_context(open_sound(path))
            listens = kind_name == "patch" if mode is None else mode == MONITORING
            kind = find_kind("patch" if listens else "telespirometer")
            audio = ({"audio": part} for part in sound.blocks())
            playback = Playback(kind, sound.fs_hz, audio, is_sound=True)
        else:
            recording = stack.enter_context(open_recording(path))
            playback = _plan(map(_channels, recording.blocks()), recording.fs_hz, kind_name, mode)
        _try_out(playback)
    except UnreadableFile as error:
        raise DeviceError(f"Cannot replay {path}: {error}.") from None
    return playback


def _is_sound(path: Path) -> bool:
    if path.suffix.lower() in _SOUND_SUFFIXES:
        return True
    if not path.is_file():
        return False
    with open_bytes(path) as file:
        return file.read(4) in (b"RIFF", b"RF64")


def _channels(columns: Channels) -> Channels:
    channels = dict(columns)
    for name, pattern in _IMUS.items():
        axes = [pattern.format(axis) for axis in "xyz"]
        if all(axis in columns for axis in axes):
            channels[name] = np.column_stack([channels.pop(axis) for axis in axes])
    return channels


def _plan(rest: Iterator[Channels], fs_hz: float, kind_name: str, mode: str | None) -> Playback:
    ahead = [next(rest)]
    names = ahead[0].keys()
    air = next((name for name in ("flow", "volume") if name in names), None)
    if air is None and not names & _MONITORED:
        raise UnreadableFile(
            "it has none of the columns ppg, red and ir, flow, volume, resp, ecg, or ax, ay and az"
        )
    if mode is None and air and not names & _MONITORED:
        while sum(len(part[air]) for part in ahead) < _LOOK_AHEAD_S * fs_hz:
            if (part := next(rest, None)) is None:
                break
            ahead.append(part)
        samples = np.nan_to_num(np.concatenate([part[air] for part in ahead]))
        volume = samples if air == "volume" else np.cumsum(samples) / fs_hz
        mode = MONITORING if _is_quiet_breathing(volume) else SPIROMETRY
    stretches: Iterable[Channels] = itertools.chain(ahead, rest)
    if mode == SPIROMETRY:
        if air is None:
            raise UnreadableFile("spirometry needs a column 'flow' or 'volume'")
        blows = Kind({SPIROMETRY: lambda _: RecordedBlows()})
        return Playback(blows, fs_hz, _one_signal(stretches, air, fs_hz))
    if "volume" in names and "resp" not in names:
        stretches = ({**part, "resp": part["volume"]} for part in stretches)
    kind = find_kind(kind_name)
    if not (kind.vibrator and names & {"ir", "ppg"}):
        kind = replace(kind, modes={MONITORING: lambda _: Monitor(_sensors_for(set(names)))})
    return Playback(kind, fs_hz, stretches)


def _is_quiet_breathing(volume: Floats) -> bool:
    """Whether there are several expirations, and none much deeper than the others."""
    tops, found = find_peaks(volume, prominence=0.02 * float(np.ptp(volume)))
    if len(tops) < _FEWEST_BREATHS:
        return False
    depths = found["prominences"]
    # In litres, no quiet breath is this deep; in other units, no blow has this many like it.
    forced = 1.5 <= depths.max() <= 12 and (depths > depths.max() / 2).sum() <= 8
    return bool(not forced and np.sort(depths)[-_FEWEST_BREATHS] > depths.max() / 2)


def _one_signal(stretches: Iterable[Channels], name: str, fs_hz: float) -> Iterator[Channels]:
    seen = 0
    for stretch in stretches:
        seen += len(stretch[name])
        if seen > MAX_SPIROMETRY_S * fs_hz:
            raise UnreadableFile(
                f"a spirometry recording may last {MAX_SPIROMETRY_S // 60} minutes"
            )
        yield {name: stretch[name]}


def _sensors_for(names: set[str]) -> list[Sensor]:
    sensors: list[Sensor] = [Oximetry()]
    if "ecg" in names:
        sensors = six_parameter.sensors()
    if "accel" in names:
        sensors += patch.sensors()
    return [*sensors, Breathing(UNCALIBRATED)]


def _try_out(playback: Playback) -> None:
    """A rate that a signal chain cannot use is refused before any session begins."""
    rest = iter(playback.stretches)
    first = next(rest)
    playback.stretches = itertools.chain([first], rest)
    measurement = next(iter(playback.kind.modes.values()))(None)
    try:
        for block in itertools.islice(cut_into_blocks([first], playback.fs_hz, BLOCK_S), 1):
            measurement.feed(block)
    except ValueError as error:
        raise UnreadableFile(f"{error}; is column 't' in seconds?") from None
