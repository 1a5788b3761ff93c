"""Two inertial sensors, on breastbone and belly, of someone who breathes, sways or walks."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from device_sim.lungs import TidalBreathing

Floats = NDArray[np.float64]
Posture = Literal["sitting", "standing", "supine", "side"]
POSTURES: tuple[Posture, ...] = ("sitting", "standing", "supine", "side")

# The trunk's axes are x to the head, y to the left and z forward; in the room, x is up.
_TRUNK_TURN_DEG: dict[Posture, tuple[float, float, float]] = {
    "sitting": (0, 15, 0),
    "standing": (0, 3, 0),
    "supine": (0, 90, 0),
    "side": (0, 0, 90),
}
_SWAY_DEG: dict[Posture, float] = {"sitting": 0.12, "standing": 0.3, "supine": 0.02, "side": 0.03}
_SWAY_S = 1.5
_TURNING_OVER_DPS = 45.0
# The ribs lift the breastbone one way, and the diaphragm rolls the belly the other, sooner.
_TURN_DEG_A_LITRE = ((0.3, 2.2, 0.2), (-0.4, -3.4, 0.5))
_LAG_S = (0.2, 0.05)
_RISE_M_A_LITRE = (0.006, 0.012)
_STEPS_HZ = 1.8


@dataclass(frozen=True)
class ImuBlock:
    """N×3 each: the breastbone's sensor, then the belly's."""

    accel_g: Floats
    gyro_dps: Floats
    accel2_g: Floats
    gyro2_dps: Floats


class ChestMotion:
    """Rigid-body motion of both sensors, each stuck on askew, with bias, noise and whole counts."""

    def __init__(self, fs_hz: float = 32.0, seed: int = 0, posture: Posture = "sitting") -> None:
        self._fs_hz = fs_hz
        self._random = random = np.random.default_rng(seed)
        self._lungs = TidalBreathing(fs_hz, seed)
        self._count = 0
        self._trunk_deg = np.array(_TRUNK_TURN_DEG[posture], dtype=np.float64)
        self._mounts = Rotation.from_rotvec(random.normal(0, 8, (2, 3)), degrees=True)
        self._bias_dps = random.normal(0, 2, (2, 3))
        self._bias_g = random.normal(0, 0.02, (2, 3))
        self._lags: dict[str, Floats] = {}
        self._volume_l = 0.0
        self._last_turns: list[Rotation | None] = [None, None]
        self._last_rises_m = np.zeros((2, 2))

    def sample(
        self,
        samples: int,
        rate_per_min: float,
        tidal_l: float = 0.5,
        posture: Posture = "sitting",
        walking: bool = False,
        heart_per_min: float = 72.0,
    ) -> ImuBlock:
        """The next samples. A new posture is reached by turning over; a rate under 1 is apnoea."""
        t = (self._count + np.arange(samples)) / self._fs_hz
        self._count += samples
        flow_lps = self._lungs.flow(samples, rate_per_min, tidal_l)
        volume_l = self._volume_l - np.cumsum(flow_lps) / self._fs_hz
        self._volume_l = float(volume_l[-1])

        trunk_deg = self._turn_towards(posture, samples) + self._sway_deg(posture, samples)
        push_g = np.zeros((samples, 3))
        push_g[:, 0] = 1.0
        if walking:
            # The trunk bobs with each step, and rolls and twists with each pair of steps.
            step, stride = np.sin(2 * np.pi * _STEPS_HZ * t), np.sin(np.pi * _STEPS_HZ * t)
            push_g += np.outer(step, (0.22, 0, 0.1)) + np.outer(stride, (0, 0.08, 0))
            trunk_deg += np.outer(stride, (4, 0, 2)) + np.outer(step, (0, 1.2, 0))
        trunk = Rotation.from_rotvec(trunk_deg, degrees=True)
        beat = np.exp(-(((t * heart_per_min / 60 % 1 - 0.2) / 0.08) ** 2))
        chest, belly = (self._sense(site, trunk, push_g, volume_l, beat) for site in (0, 1))
        return ImuBlock(*chest, *belly)

    def _sense(
        self, site: int, trunk: Rotation, push_g: Floats, volume_l: Floats, beat: Floats
    ) -> tuple[Floats, Floats]:
        wall_l = self._lag(f"wall {site}", volume_l, _LAG_S[site])
        wall_deg = np.outer(wall_l, _TURN_DEG_A_LITRE[site]) + np.outer(beat, (0.01, 0.03, 0))
        turns = trunk * Rotation.from_rotvec(wall_deg, degrees=True) * self._mounts[site]
        last = self._last_turns[site]
        path = Rotation.concatenate([turns[0] if last is None else last, turns])
        self._last_turns[site] = turns[-1]
        gyro_dps = (path[:-1].inv() * path[1:]).as_rotvec(degrees=True) * self._fs_hz

        rises_m = np.concatenate([self._last_rises_m[site], wall_l * _RISE_M_A_LITRE[site]])
        self._last_rises_m[site] = rises_m[-2:]
        accel_g = turns.inv().apply(push_g)
        accel_g[:, 2] += np.diff(rises_m, 2) * self._fs_hz**2 / 9.81 + 0.008 * beat
        accel_g += self._bias_g[site] + self._random.normal(0, 0.004, accel_g.shape)
        gyro_dps += self._bias_dps[site] + self._random.normal(0, 0.15, gyro_dps.shape)
        # One count of an LSM9DS0 at ±2 g and ±245°/s.
        return np.round(accel_g / 61e-6) * 61e-6, np.round(gyro_dps / 0.00875) * 0.00875

    def _turn_towards(self, posture: Posture, samples: int) -> Floats:
        way = np.array(_TRUNK_TURN_DEG[posture]) - self._trunk_deg
        turned_deg = np.arange(1, samples + 1) * _TURNING_OVER_DPS / self._fs_hz
        share = np.minimum(1, turned_deg / max(float(np.linalg.norm(way)), 1e-9))
        path: Floats = self._trunk_deg + np.outer(share, way)
        self._trunk_deg = path[-1]
        return path

    def _sway_deg(self, posture: Posture, samples: int) -> Floats:
        """Balance as a damped random walk: noise through two lags, scaled to the posture's sway."""
        size = _SWAY_DEG[posture] * math.sqrt(4 * _SWAY_S * self._fs_hz)
        nudges = self._random.normal(0, size, (samples, 3))
        return self._lag("sway", self._lag("balance", nudges, _SWAY_S), _SWAY_S)

    def _lag(self, name: str, values: Floats, lag_s: float) -> Floats:
        keep = math.exp(-1 / (lag_s * self._fs_hz))
        state = self._lags.get(name, np.zeros((1, *values.shape[1:])))
        lagged, self._lags[name] = lfilter([1 - keep], [1, -keep], values, axis=0, zi=state)
        return np.asarray(lagged, dtype=np.float64)
