"""How far a stretch of slow signal is from any noise that a sensor makes by itself."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.signal import detrend
from scipy.signal.windows import tukey

from firmware_ref.signals.filters import Samples

_HIGHEST_HZ = 3.0
# White, pink and brown noise fall as frequency to the power 0, 1 and 2, down to a white floor.
_SLOPES = np.array([0.5, 1.0, 1.5, 2.0])[:, None, None]
_FLOOR_FROM_HZ = np.array([0.001, 0.1, 0.25, 0.5, 1.0, 2.0, 100.0])[None, :, None]
_BAND = 1.4
_CREST_EVIDENCE = 2.0
_ENOUGH_TO_FOLLOW = 2.5
_FOLLOW_FOR_S = 60.0

NO_RHYTHM = "no rhythm stands out from the noise"


class Spectrum:
    """The power at each frequency, as a multiple of that of the noise which fits it best."""

    def __init__(self, samples: Samples, fs_hz: float) -> None:
        hz = np.fft.rfftfreq(len(samples), 1 / fs_hz)
        # Removing the trend also empties the lowest bin.
        kept = (hz > 1.5 * hz[1]) & (hz <= min(_HIGHEST_HZ, 0.45 * fs_hz))
        power = np.abs(np.fft.rfft(detrend(samples) * tukey(len(samples), 0.3))) ** 2
        self._hz, self._power = hz[kept], power[kept] + 1e-200
        noises = (self._hz**-_SLOPES + _FLOOR_FROM_HZ**-_SLOPES).reshape(-1, len(self._hz))
        shares = self._power / noises
        shares /= shares.mean(axis=1, keepdims=True)
        # The flattest of these is the fit with the greatest Whittle likelihood.
        self._excess = shares[np.log(shares).mean(axis=1).argmax()]

    def evidence(self, hz: float) -> float:
        """For a rhythm at `hz` and against noise, which scores 0, give or take 1."""
        return self._structure() + self._rhythm(hz) / 2 + _CREST_EVIDENCE * self.has_crest(hz)

    def _structure(self) -> float:
        """How uneven the excess is. Noise scores 0, give or take 0.8, at any length."""
        unevenness = -float(np.log(self._excess).mean()) - np.euler_gamma
        return unevenness * math.sqrt(len(self._excess))

    def _rhythm(self, hz: float) -> float:
        """The log-likelihood that the band around `hz` holds more than noise; noise scores 0."""
        band = self._excess[self._around(hz)]
        excess = max(1.0, float(band.mean())) if len(band) else 1.0
        return len(band) * (excess - 1 - math.log(excess))

    def has_crest(self, hz: float, times: float = 3.0) -> bool:
        """Whether power falls away below `hz`, as that of smoothed noise does not."""
        band, below = self._power[self._around(hz)], self._power[self._hz < hz / 2]
        return bool(len(band) and len(below) and band.mean() > times * np.median(below))

    def _around(self, hz: float) -> NDArray[np.bool_]:
        return np.asarray((self._hz > hz / _BAND) & (self._hz < hz * _BAND), dtype=bool)


class Conviction:
    """Takes up a rhythm on convincing evidence, and follows it for a minute on less."""

    def __init__(self, convincing: float) -> None:
        self._convincing = convincing
        self._convinced_t = -math.inf

    def holds(self, t: float, evidence: float) -> bool:
        if evidence >= self._convincing:
            self._convinced_t = t
        return evidence >= _ENOUGH_TO_FOLLOW and t - self._convinced_t <= _FOLLOW_FOR_S
