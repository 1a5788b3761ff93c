"""Strokes of a calibration syringe, pushed by hand."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from device_sim.turbine import Turbine

Profile = Literal["fast", "slow", "fast_then_slow", "slow_then_fast"]

FS_HZ = 500.0
FAST_LPS = 4.0
SLOW_LPS = 0.5
PROFILES: dict[Profile, tuple[float, float]] = {
    "fast": (FAST_LPS, FAST_LPS),
    "slow": (SLOW_LPS, SLOW_LPS),
    "fast_then_slow": (FAST_LPS, SLOW_LPS),
    "slow_then_fast": (SLOW_LPS, FAST_LPS),
}
CALIBRATION_FLOWS_LPS = (0.6, 2.5, 8.0)
_ARM_S = 0.05
_END_STOP_S = 0.004
_TREMOR = 0.04


def stroke(
    volume_l: float,
    flow_lps: float,
    end_flow_lps: float | None = None,
    *,
    fs_hz: float = FS_HZ,
    rest_s: float = 3.5,
    seed: int = 0,
) -> NDArray[np.float64]:
    """The flow of one stroke, then a rest. A negative volume draws air in.

    The arm gathers speed, wavers, changes to `end_flow_lps` half way, and meets the end stop.
    """
    sway_hz, sway_phase = np.random.default_rng(seed).uniform((1, 0), (3, 2 * np.pi))
    flows, moved_l, flow = [0.0], 0.0, 0.0
    while moved_l < abs(volume_l):
        aim = end_flow_lps if end_flow_lps and moved_l > abs(volume_l) / 2 else flow_lps
        aim *= 1 + _TREMOR * np.sin(2 * np.pi * sway_hz * len(flows) / fs_hz + sway_phase)
        flow += (aim - flow) * -np.expm1(-1 / (_ARM_S * fs_hz))
        flows.append(flow)
        moved_l += flow / fs_hz
    stop = flow * np.exp(-np.arange(1, 0.03 * fs_hz) / (_END_STOP_S * fs_hz))
    curve = np.concatenate((flows, stop, np.zeros(round(rest_s * fs_hz) + 1)))
    return np.asarray(curve * volume_l * fs_hz / curve.sum(), dtype=np.float64)


def calibration_flow(
    syringe_l: float = 3.0, *, fs_hz: float = FS_HZ, seed: int = 0
) -> list[NDArray[np.float64]]:
    """The routine of ATS/ERS 2019: out and in at a low, a middle and a high flow."""
    moves = [(sign * syringe_l, flow) for flow in CALIBRATION_FLOWS_LPS for sign in (1, -1)]
    return [
        stroke(volume_l, flow, fs_hz=fs_hz, seed=seed * len(moves) + index)
        for index, (volume_l, flow) in enumerate(moves)
    ]


def calibration_strokes(
    turbine: Turbine, syringe_l: float = 3.0, seed: int = 0
) -> list[tuple[NDArray[np.uint32], NDArray[np.bool_]]]:
    """The edges of each stroke of the routine through a turbine."""
    strokes = [turbine.feed(flow, FS_HZ) for flow in calibration_flow(syringe_l, seed=seed)]
    return [(edges.ticks, edges.forward) for edges in strokes]
