"""What a microphone on the chest hears at home: coughs, talk, knocks, claps, snores and hum."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, iirpeak, lfilter

Floats = NDArray[np.float64]
Sound = Literal["cough", "speech", "laugh", "knock", "clap", "snore", "breath"]
SOUNDS: tuple[Sound, ...] = ("cough", "speech", "laugh", "knock", "clap", "snore", "breath")

_VOWELS_HZ = ((730, 1090, 2440), (530, 1840, 2480), (300, 870, 2240), (390, 1990, 2550))
_FLOOR = 5e-4


class RoomSound:
    """Sounds are made as a body makes them: pulses or turbulence, through resonances."""

    def __init__(self, fs_hz: float = 10_000.0, seed: int = 0) -> None:
        self._fs_hz = fs_hz
        self._random = np.random.default_rng(seed)
        self._pending: Floats = np.zeros(0)
        self._count = 0

    def play(self, sound: Sound, delay_s: float = 0.0) -> None:
        """Start a sound this long after the last sample given, over any that is under way."""
        makers: dict[Sound, tuple[Callable[[], Floats], float]] = {
            "cough": (self._cough, 0.6),
            "speech": (lambda: self._syllables(6, 0.18, 0.06, 125), 0.25),
            "laugh": (lambda: self._syllables(5, 0.08, 0.11, 280), 0.4),
            "knock": (lambda: self._impact((140, 260, 520), 0.03), 0.5),
            "clap": (lambda: self._impact((900, 1500, 2600), 0.025), 0.6),
            "snore": (self._snore, 0.2),
            "breath": (self._breath, 0.03),
        }
        make, peak = makers[sound]
        wave = make()
        wave *= peak * self._random.uniform(0.4, 1) / np.abs(wave).max()
        start = round(delay_s * self._fs_hz)
        self._pending = np.pad(self._pending, (0, max(0, start + len(wave) - len(self._pending))))
        self._pending[start : start + len(wave)] += wave

    def sample(self, samples: int) -> Floats:
        """The next samples of a 12-bit converter, with full scale at 1."""
        t = (self._count + np.arange(samples)) / self._fs_hz
        self._count += samples
        audio = self._random.normal(0, _FLOOR, samples) + _FLOOR * np.sin(2 * np.pi * 50 * t)
        heard, self._pending = self._pending[:samples], self._pending[samples:]
        audio[: len(heard)] += heard
        return np.asarray(np.round(np.clip(audio, -1, 1) * 2048) / 2048, dtype=np.float64)

    def _cough(self) -> Floats:
        """The glottis opens on a full chest, the air runs out, and the folds may close voiced."""
        uniform = self._random.uniform
        t = self._times(uniform(0.28, 0.45))
        burst = np.exp(-t / uniform(0.02, 0.04))
        flow = uniform(0.2, 0.4) * np.sqrt(1 - t / t[-1])
        airway_hz = np.array([320, 700, 1600, 2700]) * uniform(0.85, 1.2)
        wave: Floats = self._resonate(self._noise(t), airway_hz, 2.5) * (burst + flow)
        wave *= 1 - np.exp(-t / 0.004)
        if uniform() < 0.7:
            closing = np.exp(-(((t - t[-1] + 0.06) / 0.025) ** 2))
            voice = self._resonate(self._pulses(t, uniform(180, 320)), airway_hz, 6)
            wave += 0.4 * np.abs(wave).max() * closing * voice / np.abs(voice).max()
        return wave

    def _syllables(self, count: int, length_s: float, pause_s: float, pitch_hz: float) -> Floats:
        parts = []
        for _ in range(count):
            t = self._times(length_s * self._random.uniform(0.7, 1.4))
            source = self._pulses(t, pitch_hz * self._random.uniform(0.85, 1.25))
            formants_hz = np.array(_VOWELS_HZ[self._random.integers(len(_VOWELS_HZ))])
            vowel = self._resonate(source + 0.01 * self._noise(t), formants_hz, 7)
            parts += [vowel * np.sqrt(np.abs(np.sin(np.pi * t / t[-1]))), 0 * self._times(pause_s)]
        return np.concatenate(parts)

    def _impact(self, modes_hz: tuple[int, ...], ring_s: float) -> Floats:
        t = self._times(0.4)
        ringing = self._resonate(self._noise(t), np.array(modes_hz), 3)
        return np.asarray(ringing * np.exp(-t / (ring_s * self._random.uniform(0.6, 1.6))))

    def _snore(self) -> Floats:
        t = self._times(self._random.uniform(1, 1.6))
        flutter = self._pulses(t, self._random.uniform(40, 110)) + 0.03 * self._noise(t)
        swell: Floats = np.sin(np.pi * t / t[-1])
        return self._resonate(flutter, np.array([180, 600, 1300]), 3) * swell

    def _breath(self) -> Floats:
        t = self._times(self._random.uniform(0.9, 1.6))
        rush = lfilter(*butter(2, (300, 2500), "bandpass", fs=self._fs_hz), self._noise(t))
        return np.asarray(rush * np.sin(np.pi * t / t[-1]), dtype=np.float64)

    def _times(self, length_s: float) -> Floats:
        return np.arange(round(length_s * self._fs_hz)) / self._fs_hz

    def _noise(self, t: Floats) -> Floats:
        return self._random.normal(0, 1, len(t))

    def _pulses(self, t: Floats, pitch_hz: float) -> Floats:
        """One puff of air for each cycle of the folds, whose pitch sags as the breath goes."""
        cycles = np.floor(pitch_hz * t * (1 - 0.04 * t / t[-1]))
        return np.asarray(lfilter([1], [1, -0.6], np.diff(cycles, prepend=-1)), dtype=np.float64)

    def _resonate(self, source: Floats, peaks_hz: Floats, sharpness: float) -> Floats:
        """Parallel resonances, each weaker than the one below it."""
        bands = [
            lfilter(*iirpeak(peak_hz, sharpness, fs=self._fs_hz), source) / (1 + order)
            for order, peak_hz in enumerate(peaks_hz.tolist())
        ]
        return np.asarray(np.sum(bands, axis=0), dtype=np.float64)
