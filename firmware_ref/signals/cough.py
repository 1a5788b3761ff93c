"""Counts coughs in audio. Only their times come out, and the sound itself is not kept."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from firmware_ref.signals.filters import GapFiller, Samples
from firmware_ref.signals.sound_frames import HOP_S, SoundFrames

LOWEST_FS_HZ = 8_000.0

# In frames of 10 ms.
_BEFORE, _AFTER = 80, 80
_RISE = 6
_SHORTEST_COUGH = 20
_SILENCE = 1e-10
_MUTED_DBFS = -97.0
_QUIETEST_DBFS = -80.0
_ONSET_DB = 12.0
# Loudness counts from the background, so that the microphone's gain does not matter. Where the
# background is louder than a quiet room at a usual gain, it counts from this level.
_QUIET_ROOM_DBFS = -64.0

# A cough is the glottis bursting open, then rushing air, then often a short voiced close. Each
# trait adds no doubt at its first value, and one whole doubt at its second.
_TRAITS = {
    # It starts within 30 ms, where breaths, snores and most syllables swell.
    "rise_db": (22.0, 14.0),
    # The burst is louder than the rush of air after it.
    "front_db": (2.0, -2.0),
    # That rush lasts, where a clap, knock, step or key only rings down.
    "rush_db": (-14.0, -22.0),
    "hold_db": (-4.0, -9.0),
    # It is one flow, where typing is a string of clicks.
    "flutter_db": (3.0, 4.5),
    # It is loud, and among the loudest sounds around it.
    "loud_db": (30.0, 18.0),
    "standing_db": (-10.0, -18.0),
    # It is over within 0.8 s.
    "fall_db": (18.0, 10.0),
    # The chest gives it a depth that barks, cries and most sneezes lack.
    "low_db": (-9.0, -15.0),
    # Turbulence gives it a hiss that thuds lack.
    "high_db": (-10.0, -16.0),
    # It starts as noise, where speech and laughter have a pitch.
    "periodicity": (0.6, 0.78),
}
_MOST_DOUBT = 0.75


@dataclass(frozen=True, slots=True)
class Cough:
    t: float
    """When it starts. It is reported 0.8 s later."""


class CoughDetector:
    """Takes mono audio with full scale at 1."""

    def __init__(self, fs_hz: float) -> None:
        if not fs_hz >= LOWEST_FS_HZ:
            raise ValueError(f"coughs need sound sampled at {LOWEST_FS_HZ:,.0f} Hz or more")
        self._gaps = GapFiller()
        self._framer = SoundFrames(fs_hz)
        self._frames = np.zeros((4, _BEFORE))
        self._next = 0
        self._free_from = 0

    def feed(self, audio: ArrayLike) -> list[Cough]:
        block = np.asarray(audio, dtype=np.float64)
        if block.ndim != 1:
            raise ValueError("an audio block must be a flat array")
        return self._judge(self._framer.feed(self._gaps.feed(block)[0]))

    def flush(self) -> list[Cough]:
        """The coughs of the last 0.8 s, judged as if the last sound went on unchanged."""
        return self._judge(np.repeat(self._frames[:, -1:], _AFTER, axis=1))

    def _judge(self, new: Samples) -> list[Cough]:
        frames = np.concatenate([self._frames, new], axis=1)
        ready = max(0, frames.shape[1] - _BEFORE - _AFTER)
        level = _decibels(frames[:3].sum(axis=0))
        at = np.arange(_BEFORE, _BEFORE + ready)
        # A burst starts at the frame where a steep rise levels off.
        risen = level[at] - np.min([level[at - back] for back in range(1, _RISE)], axis=0)
        starts = (risen >= _ONSET_DB) & (level[at] > _QUIETEST_DBFS)
        starts &= (level[at + 1] - level[at] < 3) & (level[at] - level[at - 1] >= 3)
        coughs = []
        for index in np.flatnonzero(starts).tolist():
            frame = self._next + index
            burst = frames[:, index : index + _BEFORE + _AFTER]
            if frame >= self._free_from and _doubt(_traits(burst)) <= _MOST_DOUBT:
                coughs.append(Cough(round(max(0, frame - 1) * HOP_S, 2)))
                self._free_from = frame + _SHORTEST_COUGH
        self._next += ready
        self._frames = frames[:, ready:].copy()
        return coughs


def _traits(frames: Samples) -> dict[str, float]:
    level = _decibels(frames[:3].sum(axis=0))
    after, (low, middle, high, periodicity) = level[_BEFORE:], frames[:, _BEFORE:]
    top = after[:4].max()
    # Digital silence is padding or a muted microphone, and says nothing about the room.
    background = np.percentile(level[level > _MUTED_DBFS], 10)
    opening = low[:10].sum() + middle[:10].sum() + high[:10].sum()
    return {
        "rise_db": (level[3:] - level[:-3])[_BEFORE - _RISE : _BEFORE].max(),
        "front_db": top - max(np.median(after[5:16]), np.median(after[8:18])),
        "rush_db": np.median(after[8:18]) - top,
        "hold_db": after[15:26].max() - np.median(after[7:12]),
        "flutter_db": np.abs(np.diff(after[:20])).mean(),
        "loud_db": top - min(background, _QUIET_ROOM_DBFS),
        "standing_db": top - level.max(),
        "fall_db": after[:25].max() - after[10:].min(),
        "low_db": float(_decibels(low[:10].sum() / opening)),
        "high_db": float(_decibels(high[:10].sum() / opening)),
        "periodicity": periodicity[:10].mean(),
    }


def _doubt(traits: dict[str, float]) -> float:
    return sum(
        max(0.0, (traits[name] - sure) / (doubtful - sure))
        for name, (sure, doubtful) in _TRAITS.items()
    )


def _decibels(power: Samples) -> Samples:
    return np.asarray(10 * np.log10(power + _SILENCE), dtype=np.float64)
