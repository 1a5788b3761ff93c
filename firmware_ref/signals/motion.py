"""Breathing rate from one or two inertial sensors on the trunk, while their wearer keeps still."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from firmware_ref.signals.breathing import STEP_S, BreathingReading
from firmware_ref.signals.chest_angle import turn_deg, unwrap_gyro
from firmware_ref.signals.chest_rhythm import NoRhythm, breaths_per_min
from firmware_ref.signals.coloured_noise import NO_RHYTHM, Conviction, Spectrum
from firmware_ref.signals.filters import Decimator, Samples, Window, Windows

LOWEST_FS_HZ = 5.0

_WORKING_HZ = 10.0
_HISTORY_S = 35.0
_SHORTEST_STILL_S = 14.0
_LONGEST_GAP_S = 0.5
# Within one second, sitting and standing stay under 0.03 g and 5°/s; a stroll passes 0.1 g.
_MOST_SHAKE_G = 0.06
_MOST_TURN_DPS = 12.0
# Deep breaths swing a chest by a few degrees either way; more is another posture.
_MOST_TILT_G = 0.2
_GRAVITY_G = (0.6, 1.4)
# The best of several axes is judged, so noise scores more here than in one signal.
_CONVINCING = 5.0
_USUAL_PURITY, _PURITY_EVIDENCE = 0.55, 8.0
_MOVING = "the wearer is moving too much"


class MotionBreathing:
    """Every 5 s, the rate over the last 25 s, or since the wearer came to rest."""

    def __init__(self, fs_hz: float) -> None:
        if not round(fs_hz, 3) >= LOWEST_FS_HZ:
            raise ValueError(f"chest motion needs at least {LOWEST_FS_HZ:g} samples a second")
        factor = max(1, round(fs_hz / _WORKING_HZ))
        self._fs_hz = fs_hz / factor
        self._decimator = Decimator(factor)
        self._windows = Windows(self._fs_hz, _HISTORY_S, STEP_S)
        self._conviction = Conviction(_CONVINCING)

    def feed(
        self,
        accel_g: ArrayLike,
        gyro_dps: ArrayLike | None = None,
        accel2_g: ArrayLike | None = None,
        gyro2_dps: ArrayLike | None = None,
    ) -> list[BreathingReading]:
        """Each is N×3, with gravity in the accelerations. Any may fall silent, as None or NaN."""
        absent = np.full(np.shape(accel_g), np.nan)
        rows = []
        for sensor in ((accel_g, gyro_dps), (accel2_g, gyro2_dps)):
            accel, gyro = (np.asarray(absent if a is None else a, np.float64).T for a in sensor)
            if accel.ndim != 2 or not accel.shape == gyro.shape == (3, len(absent)):
                raise ValueError("each sensor's block must be N×3, with the same N")
            # The squares keep the shaking that averaging would hide.
            rows += [accel, (accel**2).sum(axis=0, keepdims=True), unwrap_gyro(gyro)]
        block = self._decimator.feed(np.concatenate(rows))
        return [self._read(window) for window in self._windows.feed(block)]

    def _read(self, window: Window) -> BreathingReading:
        try:
            return BreathingReading(window.t, round(self._rate(window.samples, window.t), 2))
        except NoRhythm as refusal:
            return BreathingReading(window.t, None, str(refusal))

    def _rate(self, samples: Samples, t: float) -> float:
        sensors = []
        for rows in np.split(samples, 2):
            accel = self._since_last_gap(rows[:4])
            if accel.shape[1] >= min(_SHORTEST_STILL_S * self._fs_hz, samples.shape[1]):
                sensors.append((accel, self._since_last_gap(rows[4:])))
        if not sensors:
            raise NoRhythm("samples are missing")
        still = min(self._still_samples(*sensor) for sensor in sensors)
        if still < _SHORTEST_STILL_S * self._fs_hz:
            settling = still >= samples.shape[1] - self._fs_hz
            raise NoRhythm("too few breaths to count" if settling else _MOVING)
        angles = []
        axes: list[Samples] = []
        for accel, gyro in sensors:
            if _GRAVITY_G[0] < np.linalg.norm(accel[:3, -still:].mean(axis=1)) < _GRAVITY_G[1]:
                works = gyro.shape[1] >= still and np.ptp(gyro[:, -still:], axis=1).any()
                rates = gyro[:, -still:] if works else None
                angles.append(turn_deg(accel[:3, -still:], rates, self._fs_hz))
                axes += [*accel[:3, -still:], *([] if rates is None else rates)]
        if not angles:
            raise NoRhythm("the accelerometer does not show gravity as 1 g")
        rate, purity = breaths_per_min(np.concatenate(angles), self._fs_hz)
        # The axes are judged as measured, because making angles of them puts a crest in noise.
        evidence = max(Spectrum(axis, self._fs_hz).evidence(rate / 60) for axis in axes)
        evidence += _PURITY_EVIDENCE * max(0.0, purity - _USUAL_PURITY)
        if not self._conviction.holds(t, evidence):
            raise NoRhythm(NO_RHYTHM)
        return rate

    def _since_last_gap(self, rows: Samples) -> Samples:
        """Short gaps are drawn across; a long one may hide a breath."""
        length = rows.shape[1]
        known = np.flatnonzero(np.isfinite(rows).all(axis=0))
        gaps = np.flatnonzero(np.diff(known, append=length) - 1 > _LONGEST_GAP_S * self._fs_hz)
        known = known[gaps[-1] + 1 :] if len(gaps) else known
        if not len(known):
            return rows[:, :0]
        return np.array([np.interp(np.arange(known[0], length), known, r[known]) for r in rows])

    def _still_samples(self, accel: Samples, gyro: Samples) -> int:
        """How many of the last samples hold no step, jolt or change of posture."""
        second = round(self._fs_hz)
        means = _by_second(accel, second).mean(axis=2)
        if not means.shape[1]:
            return 0
        moving = means[3] - (means[:3] ** 2).sum(axis=0) > _MOST_SHAKE_G**2
        posture = np.median(means[:3, -10:], axis=1, keepdims=True)
        moving |= np.linalg.norm(means[:3] - posture, axis=0) > _MOST_TILT_G
        if gyro.shape[1] >= accel.shape[1]:
            rates = _by_second(gyro[:, -accel.shape[1] :], second)
            rates = rates - np.median(rates, axis=(1, 2), keepdims=True)
            moving |= (rates**2).sum(axis=0).mean(axis=1) > _MOST_TURN_DPS**2
        return _since_last(moving) * second


def _by_second(rows: Samples, second: int) -> Samples:
    return rows[:, rows.shape[1] % second :].reshape(len(rows), rows.shape[1] // second, second)


def _since_last(flags: NDArray[np.bool_]) -> int:
    return int(np.append(flags[::-1], True).argmax())
