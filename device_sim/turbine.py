"""A flat vane spun by swirling air, and the edges that its two light gates report."""

import math
import random
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_COUNTS_A_SECOND = 62_500
_COUNTER_SIZE = 2**32
_AIR_KG_M3 = 1.15
# The vane cuts the beam twice a turn, and its shadow covers this share of each half turn.
_SHADOW = 0.3
_MAX_STEP_M3 = 3e-6


@dataclass(frozen=True)
class Rotor:
    """One turbine, in SI units. docs/airflow.md gives the origin of each default."""

    inertia_kg_m2: float = 8.3e-10
    swirl_out_rad_m3: float = 1.96e5
    swirl_in_rad_m3: float = 1.84e5
    """How far the air turns for each m³; the two deflectors are never quite alike."""
    capture_m2: float = 1.6e-5
    """The square of the radius at which passing air hands the vane its angular momentum."""
    paddle_kg_m2: float = 3.1e-11
    """Drag torque on the vane for each (rad/s)² between it and the air."""
    viscous_n_m_s: float = 2.5e-10
    sliding_n_m: float = 2.3e-9
    sticking_n_m: float = 3.0e-9
    lopsided: float = 0.01
    """How much longer one half turn is than the other, as the beam sees it."""
    jitter: float = 0.005
    """The scatter of an edge, in half turns."""
    missed: float = 0.002

    def worn(self, inertia: float = 1.0, friction: float = 1.0) -> "Rotor":
        """The same turbine with its inertia and bearing friction multiplied."""
        return replace(
            self,
            inertia_kg_m2=self.inertia_kg_m2 * inertia,
            viscous_n_m_s=self.viscous_n_m_s * friction,
            sliding_n_m=self.sliding_n_m * friction,
            sticking_n_m=self.sticking_n_m * friction,
        )


class Edges(NamedTuple):
    """Counter values at PT1's rising edges, PT2's level at each, and the counter now."""

    ticks: NDArray[np.uint32]
    forward: NDArray[np.bool_]
    until_tick: int


class Turbine:
    """Turns flow into edges, block by block."""

    def __init__(self, rotor: Rotor | None = None, seed: int = 0, start_tick: int = 0) -> None:
        self.rotor = rotor or Rotor()
        self._random = random.Random(seed)
        self._start_tick = start_tick
        self._half_turns = self._random.uniform(0, 2)
        self._speed_rad_s = 0.0
        self._flow_m3_s = 0.0
        self._time_s = 0.0
        self._gates: dict[bool, tuple[int, float]] = {}

    def feed(self, flow_lps: ArrayLike, fs_hz: float) -> Edges:
        """Pass air (expiration positive) through the turbine; NaN is still air."""
        edges: list[tuple[float, bool]] = []
        for flow in (np.nan_to_num(np.asarray(flow_lps, dtype=np.float64)) / 1000).tolist():
            earlier, self._flow_m3_s = self._flow_m3_s, flow
            if earlier or flow or self._speed_rad_s:
                turning = abs(self._speed_rad_s) / self.rotor.swirl_out_rad_m3
                steps = 1 + int(max(abs(earlier), abs(flow), turning) / fs_hz / _MAX_STEP_M3)
                step_s = 1 / (fs_hz * steps)
                for step in range(steps):
                    turned = self._spin(earlier + (flow - earlier) * (step + 0.5) / steps, step_s)
                    if turned and (share := self._pass_gate(turned)) is not None:
                        edges.append((self._time_s + (step + share) * step_s, turned > 0))
            self._time_s += 1 / fs_hz
        return Edges(
            np.array([self._count(time_s) for time_s, _ in edges], dtype=np.uint32),
            np.array([forward for _, forward in edges], dtype=np.bool_),
            self._count(self._time_s),
        )

    def _count(self, time_s: float) -> int:
        return (self._start_tick + int(time_s * _COUNTS_A_SECOND + 1e-3)) % _COUNTER_SIZE

    def _spin(self, flow_m3_s: float, step_s: float) -> float:
        """Advance Newton's law for the vane, and return the half turns made."""
        rotor, speed = self.rotor, self._speed_rad_s
        air = flow_m3_s * (rotor.swirl_out_rad_m3 if flow_m3_s > 0 else rotor.swirl_in_rad_m3)
        slip = air - speed
        grip = _AIR_KG_M3 * abs(flow_m3_s) * rotor.capture_m2 + rotor.paddle_kg_m2 * abs(slip)
        torque = grip * slip - rotor.viscous_n_m_s * speed
        if not speed and abs(torque) < rotor.sticking_n_m:
            return 0.0
        torque -= math.copysign(rotor.sliding_n_m, speed or torque)
        # Half of the step's own damping makes this the trapezoid rule.
        after = speed + torque * step_s / (rotor.inertia_kg_m2 + grip * step_s / 2)
        self._speed_rad_s = 0.0 if after * speed < 0 else after
        return (speed + self._speed_rad_s) / 2 * step_s / math.pi

    def _pass_gate(self, turned: float) -> float | None:
        """Move the vane; if light returns to PT1 on the way, say how far into the move."""
        forward, before = turned > 0, self._half_turns
        self._half_turns += turned
        if forward not in self._gates:
            # Light returns at the far side of the shadow, which depends on the direction.
            index = math.floor(before) + 1 if forward else math.floor(before - _SHADOW)
            self._gates = {forward: self._gate(index, forward)}
        index, position = self._gates[forward]
        if (self._half_turns - position) * turned < 0:
            return None
        self._gates = {forward: self._gate(index + (1 if forward else -1), forward)}
        if self._random.random() < self.rotor.missed:
            return None
        return min(1.0, max(0.0, (position - before) / turned))

    def _gate(self, index: int, forward: bool) -> tuple[int, float]:
        offset = (0.0 if forward else _SHADOW) + self.rotor.lopsided * (index % 2) / 2
        return index, index + offset + self._random.gauss(0, self.rotor.jitter)
