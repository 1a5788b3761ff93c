"""How far one inertial sensor has turned, from its accelerometer and gyroscope."""

import numpy as np
from scipy.signal import lfilter

from firmware_ref.signals.filters import Samples

# The gyroscope rules above 1 / (2π × this) = 0.05 Hz, which is all breathing. Gravity anchors it.
_CROSSOVER_S = 3.0
# A driver that reads signed counts as unsigned turns small negative rates into ones just under
# 65,536 counts. These are the counts to a °/s of the ITG-3200 and of the MPU-6050's four ranges.
_WRAPS_DPS = [65_536 / counts for counts in (14.375, 16.4, 32.8, 65.5, 131.0)]
_FASTEST_WRAPPED_DPS = 200.0


def unwrap_gyro(gyro_dps: Samples) -> Samples:
    """Rates with the unsigned wrap undone. No trunk turns as fast as the values it changes."""
    for wrap in _WRAPS_DPS:
        wrapped = (gyro_dps > wrap - _FASTEST_WRAPPED_DPS) & (gyro_dps <= wrap)
        gyro_dps = np.where(wrapped, gyro_dps - wrap, gyro_dps)
    return gyro_dps


def turn_deg(accel_g: Samples, gyro_dps: Samples | None, fs_hz: float) -> Samples:
    """The small turn about each axis (rows) from the mean posture, by a complementary filter.

    The paper filters one angle and picks its axes by posture. The turn as a vector needs no such
    choice, and has no posture in which it jumps.
    """
    gravity = accel_g.mean(axis=1, keepdims=True)
    tilt = np.degrees(np.cross(accel_g, gravity, axis=0) / (gravity**2).sum())
    if gyro_dps is None:
        return np.asarray(tilt, dtype=np.float64)
    # A wearer who stays in one posture has no mean rate, so the mean is the gyroscope's bias.
    steps = (gyro_dps - gyro_dps.mean(axis=1, keepdims=True)) / fs_hz
    keep = _CROSSOVER_S / (_CROSSOVER_S + 1 / fs_hz)
    start = tilt[:, : round(fs_hz / 2)].mean(axis=1, keepdims=True)
    fused = lfilter([1], [1, -keep], keep * steps + (1 - keep) * (tilt - start))
    return np.asarray(fused + start, dtype=np.float64)
