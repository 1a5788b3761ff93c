"""A finger in an oximeter's clip: Beer-Lambert absorption of red and infrared light."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from device_sim.heart import Heart, Heartbeat, HeartSensor

FULL_SCALE_COUNTS = 2**21 - 1
"""The positive range of a 22-bit converter, as in the paper's AFE4400."""

# Rows are infrared (940 nm) and red (660 nm). Molar extinction in 1/(cm·M), from Scott Prahl's
# tabulation for the Oregon Medical Laser Center.
_OXYHAEMOGLOBIN = np.array([[1214.0], [319.6]])
_DEOXYHAEMOGLOBIN = np.array([[693.44], [3226.56]])
# Tissue scatters red light more, which lengthens its path. The ratio is a modelling choice.
_PATH = np.array([[1.0], [1.5]])
_LED_COUNTS = 3.0e7
_TISSUE_PER_CM = np.array([[2.6], [2.9]])
_VEINS_BELOW_ARTERIES = 0.2
_MOTION_BAND_HZ = (0.5, 4.0)


class Finger(HeartSensor):
    """Every public attribute may be changed between blocks."""

    def __init__(
        self,
        heart: Heart,
        fs_hz: float = 100,
        *,
        spo2_pct: float = 97,
        perfusion_pct: float = 2.0,
        thickness_cm: float = 1.4,
        breathing_pct: float = 0.3,
        rr_per_min: float = 15,
        motion_pct: float = 0.0,
        dicrotic: float = 0.2,
        noise_counts: float = 40,
        ambient_counts: float = 400,
        seed: int = 0,
    ) -> None:
        super().__init__(heart, fs_hz)
        self.spo2_pct = spo2_pct
        self.perfusion_pct = perfusion_pct
        self.thickness_cm = thickness_cm
        self.breathing_pct = breathing_pct
        self.rr_per_min = rr_per_min
        self.motion_pct = motion_pct
        self.dicrotic = dicrotic
        self.noise_counts = noise_counts
        self.ambient_counts = ambient_counts
        self.inserted = True
        self._random = np.random.default_rng([seed, 2])
        self._breath_phase = 0.0
        self._shake = signal.butter(2, _MOTION_BAND_HZ, "bandpass", fs=fs_hz, output="sos")
        self._shake_state = np.zeros((len(self._shake), 2))

    def sample(self, duration_s: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The next `duration_s` of infrared and red counts, in that order."""
        t, beats = self._advance(duration_s)
        arterial = np.zeros(len(t))
        for beat, reach in beats:
            arterial[reach] += self._pulse(beat, t[reach])
        noise = self._random.normal(size=(len(t), 3)).T
        venous = self._breathing(len(t)) + self._motion(noise[2])
        saturation = self.spo2_pct / 100
        absorbance = (
            _TISSUE_PER_CM * self.thickness_cm
            + _blood(saturation) * arterial * self.perfusion_pct / 100
            + _blood(max(saturation - _VEINS_BELOW_ARTERIES, 0)) * venous
        )
        light = _LED_COUNTS * np.exp(-absorbance * self.inserted)
        # Lamps flicker at twice the mains frequency.
        ambient = self.ambient_counts * (1 + 0.1 * np.sin(2 * np.pi * 100.04 * t))
        counts = np.clip(
            np.rint(light + ambient + self.noise_counts * noise[:2]), 0, FULL_SCALE_COUNTS
        )
        return counts[0], counts[1]

    def _pulse(self, beat: Heartbeat, t: NDArray[np.float64]) -> NDArray[np.float64]:
        """Arterial volume: a quick filling, a run-off, and the wave reflected from the body."""
        pace = math.sqrt(min(beat.interval_s, 1.2))
        filling_s = 0.17 * pace
        since = np.maximum(t - beat.t - beat.transit_s + filling_s / 2, 0)
        filled = np.sin(np.pi / 2 * np.minimum(since / filling_s, 1)) ** 2
        run_off = np.exp(-np.maximum(since - filling_s, 0) / (0.3 * pace))
        reflected = self.dicrotic * np.exp(-0.5 * ((since - 0.45 * pace) / (0.06 * pace)) ** 2)
        return np.asarray(beat.stroke * filled * (run_off + reflected), dtype=np.float64)

    def _breathing(self, count: int) -> NDArray[np.float64]:
        step = 2 * np.pi * self.rr_per_min / 60 / self.fs_hz
        phase = self._breath_phase + step * np.arange(count)
        self._breath_phase = (self._breath_phase + step * count) % (2 * np.pi)
        return np.asarray(self.breathing_pct / 200 * np.sin(phase), dtype=np.float64)

    def _motion(self, noise: NDArray[np.float64]) -> NDArray[np.float64] | float:
        """Venous blood that sloshes; `motion_pct` is its standard deviation."""
        if not self.motion_pct or not len(noise):
            return 0.0
        shaken, self._shake_state = signal.sosfilt(self._shake, noise, zi=self._shake_state)
        share_of_noise = (_MOTION_BAND_HZ[1] - _MOTION_BAND_HZ[0]) / (self.fs_hz / 2)
        return np.asarray(shaken * self.motion_pct / 100 / math.sqrt(share_of_noise), np.float64)


def _blood(saturation: float) -> NDArray[np.float64]:
    """Absorbance in each colour, relative to that of saturated blood in the infrared."""
    extinction = saturation * _OXYHAEMOGLOBIN + (1 - saturation) * _DEOXYHAEMOGLOBIN
    return np.asarray(_PATH * extinction / _OXYHAEMOGLOBIN[0], dtype=np.float64)
