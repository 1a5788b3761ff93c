"""Brooker's telespirometer and the call that carries its tone."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

Samples = NDArray[np.float64]

LINE_HZ = 8000
_WATER_PA_PER_MM = 9.81
_MODEL_HZ = 1000


@dataclass(frozen=True)
class Telespirometer:
    """A Fleisch tube across a water manometer, whose two arms detune two oscillators."""

    resistance_pa_per_lps: float = 80.1
    resting_hz: float = 730.0
    hz_per_mm: float = 6.2
    """With the paper's 8 to 10 L/s, this lifts the tone to its 1.2 kHz. It may be negative."""
    coil_mm: tuple[float, float] = (-60.0, 125.0)
    """The differences in level at which the water leaves the coils and the tone stops moving."""
    column_hz: float = 10.0
    """The natural frequency of the water column."""
    warm_up_hz: float = 8.0
    warm_up_s: float = 60.0
    wander_hz: float = 0.03
    """The random walk of the oscillators in one second."""

    @property
    def hz_per_lps(self) -> float:
        return abs(self.hz_per_mm) * self.resistance_pa_per_lps / _WATER_PA_PER_MM

    @property
    def tilt_span_lps(self) -> float:
        """The change of flow that would move the water from one end of the coils to the other."""
        return (self.coil_mm[1] - self.coil_mm[0]) * _WATER_PA_PER_MM / self.resistance_pa_per_lps


def make_call(
    blows_lps: Sequence[Samples],
    flow_fs_hz: float,
    device: Telespirometer | None = None,
    *,
    tilt: bool = True,
    greeting_s: float = 0.0,
    rest_s: float = 2.0,
    snr_db: float = 20.0,
    fs_hz: int = LINE_HZ,
    seed: int = 0,
) -> Samples:
    """The sound of the paper's procedure: a greeting, the tone, the tilt, then each blow."""
    device, random = device or Telespirometer(), np.random.default_rng(seed)
    rest = np.zeros(round(rest_s * _MODEL_HZ))
    heads_mm = [rest, _tilt_mm(device), rest] if tilt else [rest]
    for flow in blows_lps:
        times_s = np.arange(0, len(flow) / flow_fs_hz, 1 / _MODEL_HZ)
        flow_lps = np.interp(times_s, np.arange(len(flow)) / flow_fs_hz, flow)
        heads_mm += [flow_lps * device.resistance_pa_per_lps / _WATER_PA_PER_MM, rest]
    column = signal.butter(2, device.column_hz, fs=_MODEL_HZ, output="sos")
    level_mm = np.clip(signal.sosfilt(column, np.concatenate(heads_mm)), *device.coil_mm)

    times_s = np.arange(len(level_mm)) / _MODEL_HZ
    drift_hz = -device.warm_up_hz * np.expm1(-times_s / device.warm_up_s)
    drift_hz += np.cumsum(random.normal(0, device.wander_hz / _MODEL_HZ**0.5, len(times_s)))
    beat_hz = device.resting_hz + drift_hz + device.hz_per_mm * level_mm
    heard_hz = np.interp(np.arange(0, times_s[-1], 1 / fs_hz), times_s, beat_hz)
    phase = 2 * np.pi * np.cumsum(heard_hz) / fs_hz
    # A one-transistor mixer adds a second harmonic.
    tone = 0.3 * (np.sin(phase) + 0.15 * np.sin(2 * phase + 1) * (heard_hz < fs_hz / 4))
    sound = np.concatenate((speech(greeting_s, fs_hz, seed), tone))
    line = signal.butter(2, (300, min(3400, 0.45 * fs_hz)), "bandpass", fs=fs_hz, output="sos")
    noise = random.normal(0, tone.std() * 10 ** (-snr_db / 20), len(sound))
    return np.asarray(signal.sosfilt(line, sound) + noise, dtype=np.float64)


def speech(duration_s: float, fs_hz: int = LINE_HZ, seed: int = 0) -> Samples:
    """Babble: glottal pulses of gliding pitch through two formants, a syllable at a time."""
    random = np.random.default_rng(seed)
    sound = np.zeros(0)
    while len(sound) < duration_s * fs_hz:
        count = round(random.uniform(0.12, 0.45) * fs_hz)
        glide_hz = random.uniform(100, 240) * random.uniform(0.9, 1.1, 2)
        pitch_hz = np.linspace(glide_hz[0], glide_hz[1], count)
        voice = np.diff(np.floor(np.cumsum(pitch_hz) / fs_hz), prepend=0)
        for formant_hz in random.uniform((300, 900), (850, 1900)):
            voice = signal.lfilter(*signal.iirpeak(formant_hz, formant_hz / 90, fs=fs_hz), voice)
        pause = np.zeros(round(random.exponential(0.06) * fs_hz))
        sound = np.concatenate((sound, 0.2 * voice / voice.std() * np.hanning(count), pause))
    return sound[: round(duration_s * fs_hz)]


def call_wav(sound: Samples, codec: Literal["ULAW", "GSM610", "PCM_16"] = "ULAW") -> bytes:
    """An 8 kHz call as the WAV file that a base station would save."""
    file = io.BytesIO()
    soundfile.write(file, np.clip(sound, -1, 1), LINE_HZ, subtype=codec, format="WAV")
    return file.getvalue()


def _tilt_mm(device: Telespirometer) -> Samples:
    """A hand tips the unit past one end of the coils, then past the other, then levels it."""
    low_mm, high_mm = (1.15 * end_mm for end_mm in device.coil_mm)
    times_s = np.arange(0, 6, 1 / _MODEL_HZ)
    levels_mm = (0, high_mm, high_mm, low_mm, low_mm, 0)
    return np.asarray(np.interp(times_s, (0, 1.2, 1.9, 4, 4.7, 6), levels_mm), dtype=np.float64)
