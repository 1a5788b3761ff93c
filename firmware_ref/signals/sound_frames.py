"""Audio as a frame every 10 ms: its power in three bands, and how periodic it is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal.windows import hann

from firmware_ref.signals.filters import Samples

HOP_S = 0.01
# The chest and windpipe, the mouth's first resonance, and turbulence. All fit in 8 kHz audio.
BAND_EDGES_HZ = (100, 450, 1200, 3800)

_FRAME_S = 0.032
# Whatever the audio's rate, likeness to itself is worked out at steps of 0.1 ms.
_LAG_HZ = 10_000
_LAG_POINTS = round(2 * _FRAME_S * _LAG_HZ)
_PITCH_LAGS = slice(_LAG_HZ // 900, _LAG_HZ // 70)


class SoundFrames:
    """Frame n is centred on n × 10 ms. Its rows: low, middle and high power, and periodicity."""

    def __init__(self, fs_hz: float) -> None:
        self._hop = HOP_S * fs_hz
        self._length = round(_FRAME_S * fs_hz)
        self._taper = hann(self._length, sym=False)
        self._edges = np.searchsorted(np.fft.rfftfreq(2 * self._length, 1 / fs_hz), BAND_EDGES_HZ)
        self._scale = 1 / (self._length * (self._taper**2).sum())
        # The taper makes any sound less like itself at long lags; dividing by this undoes that.
        self._taper_likeness = self._likeness(self._power(self._taper[None, :]))
        self._rest: Samples | None = None
        self._first = 0
        self._frames = 0

    def feed(self, audio: Samples) -> Samples:
        none = np.zeros((len(BAND_EDGES_HZ), 0))
        if not len(audio):
            return none
        before = np.full(self._length // 2, audio[0]) if self._rest is None else self._rest
        kept = np.concatenate([before, audio])
        numbers = np.arange(self._frames, (self._first + len(kept)) / self._hop + 1)
        starts = np.round(numbers * self._hop).astype(np.intp) - self._first
        done = int((starts + self._length <= len(kept)).sum())
        self._frames += done
        self._first += int(starts[done])
        self._rest = kept[starts[done] :].copy()
        if not done:
            return none
        frames = sliding_window_view(kept, self._length)[starts[:done]]
        power = self._power((frames - frames.mean(axis=1, keepdims=True)) * self._taper)
        power[:, : self._edges[0]] = 0
        bands = np.add.reduceat(power, self._edges[:-1], axis=1) * self._scale
        periodicity = (self._likeness(power) / self._taper_likeness).max(axis=1)
        return np.vstack([bands.T, np.minimum(periodicity, 1)])

    def _power(self, frames: Samples) -> Samples:
        spectra = np.fft.rfft(frames, 2 * self._length)[:, : self._edges[-1]]
        return np.asarray(np.abs(spectra) ** 2, dtype=np.float64)

    @staticmethod
    def _likeness(power: Samples) -> Samples:
        """The normalised autocorrelation at the lags of a voice's pitch."""
        lagged = np.fft.irfft(power, _LAG_POINTS)
        return np.asarray(lagged[:, _PITCH_LAGS] / (lagged[:, :1] + 1e-30), dtype=np.float64)
