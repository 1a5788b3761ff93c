"""ECG electrodes on a chest: lead II with baseline wander, mains hum and muscle noise."""

import math

import numpy as np
from numpy.typing import NDArray

from device_sim.heart import Heart, Heartbeat, HeartSensor

# Each wave is a bell: seconds from the R peak, width in seconds, height in millivolts.
_QRS = ((-0.028, 0.008, -0.12), (0.0, 0.010, 1.1), (0.030, 0.009, -0.25))
_AMPLIFIER_RAIL_MV = 5.0


class Electrodes(HeartSensor):
    """Every public attribute may be changed between blocks."""

    def __init__(
        self,
        heart: Heart,
        fs_hz: float = 500,
        *,
        mains_hz: float = 50,
        hum_mv: float = 0.05,
        noise_mv: float = 0.015,
        wander_mv: float = 0.1,
        t_wave_mv: float = 0.3,
        seed: int = 0,
    ) -> None:
        super().__init__(heart, fs_hz)
        self.mains_hz = mains_hz
        self.hum_mv = hum_mv
        self.noise_mv = noise_mv
        self.wander_mv = wander_mv
        self.t_wave_mv = t_wave_mv
        self.attached = True
        self._random = np.random.default_rng([seed, 3])

    def sample(self, duration_s: float) -> NDArray[np.float64]:
        """The next `duration_s` in millivolts."""
        t, beats = self._advance(duration_s)
        ecg_mv = self.noise_mv * self._random.normal(size=len(t))
        hum = np.sin(2 * np.pi * self.mains_hz * t)
        if not self.attached:
            # A loose lead is an aerial.
            return np.asarray(ecg_mv + _AMPLIFIER_RAIL_MV / 2 * hum, dtype=np.float64)
        for beat, reach in beats:
            if len(t[reach]) and t[reach][0] < beat.t + 1:
                ecg_mv[reach] += self._complex(beat, t[reach] - beat.t)
        ecg_mv += self.hum_mv * hum + self.wander_mv * np.sin(2 * np.pi * 0.25 * t)
        return np.clip(ecg_mv, -_AMPLIFIER_RAIL_MV, _AMPLIFIER_RAIL_MV)

    def _complex(self, beat: Heartbeat, since: NDArray[np.float64]) -> NDArray[np.float64]:
        # Repolarisation shortens with the square root of the interval (Bazett).
        pace = math.sqrt(min(beat.interval_s, 1.5))
        p_wave = (-0.16 * pace, 0.022 * pace, 0.0 if beat.fibrillating else 0.14)
        t_wave = (0.28 * pace, 0.05 * pace, self.t_wave_mv)
        centre, width, height = np.array([p_wave, *_QRS, t_wave]).T[:, :, None]
        return np.asarray((height * np.exp(-0.5 * ((since - centre) / width) ** 2)).sum(axis=0))
