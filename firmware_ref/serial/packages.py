"""The six-parameter monitor's packages (Pintavirooj et al. 2021): 0x77 0xBB, id, value, sum."""

from collections import deque
from statistics import median

import numpy as np
from numpy.typing import NDArray

from firmware_ref.source import Block, Controls, Trace

HEADER = b"\x77\xbb"
PACKAGE_BYTES = 5
TEXT_IDS = {"ecg": 0, "hr": 1, "ppg": 2, "spo2": 3, "pressure": 4, "temperature": 5}
APPENDIX_IDS = {"ecg": 1, "ppg": 2, "hr": 3, "spo2": 4, "temperature": 5, "pressure": 6}

# The wire has no clock, so the traces are put on even grids: name -> (rate, zero, unit a count).
# The paper gives no gain for the ECG, whose scale is therefore nominal: 5 mV over the byte.
_TRACES = {"ecg": (500.0, 128, 5 / 256), "ppg": (100.0, 0, 1.0)}
_LONGEST_BRIDGE_S = 0.025
_RATE_WINDOW_S = 1.0
_RATE_WINDOWS_NEEDED = 3
# The monitor never pauses. A read that falls this far short of its time has lost the rest.
_SHORTFALL_S = 0.1
_EVIDENCE = 10

Package = tuple[int, int, int]
"""Its place in the stream, counted in packages and lost ones included; its id; its value."""


class PackageParser:
    """Bytes in, packages out. The paper's own capture has 0 for every sum, so both forms pass."""

    def __init__(self) -> None:
        self.lost = 0
        self.place = 0
        self._pending = b""
        self._skipped = 0
        self._summed = 0
        """Rises with each true sum and falls with each zero that stands in for one."""

    def feed(self, data: bytes) -> list[Package]:
        text, at, packages = self._pending + data, 0, []
        while len(text) - at >= PACKAGE_BYTES + len(HEADER):
            if self._intact(text, at):
                if self.place:
                    missed = -(-self._skipped // PACKAGE_BYTES)
                    self.lost += missed
                    self.place += missed
                packages.append((self.place, text[at + 2], text[at + 3]))
                self.place += 1
                self._skipped, at = 0, at + PACKAGE_BYTES
            else:
                self._skipped, at = self._skipped + 1, at + 1
        self._pending = text[at:]
        return packages

    def _intact(self, text: bytes, at: int) -> bool:
        # Without a sum, only the next header in its place shows that no byte went missing.
        if not (text.startswith(HEADER, at) and text.startswith(HEADER, at + PACKAGE_BYTES)):
            return False
        channel, value, said = text[at + 2 : at + PACKAGE_BYTES]
        if channel > max(APPENDIX_IDS.values()):
            return False
        if said == (channel + value) & 0xFF:
            self._summed = min(self._summed + bool(said), _EVIDENCE)
            return True
        if said:
            return False
        self._summed = max(self._summed - 1, 0)
        return self._summed == 0


class PackageDialect:
    def __init__(self) -> None:
        self._parser = PackageParser()
        self._rates: deque[float] = deque(maxlen=61)
        self._window_s, self._window_from = 0.0, 0
        self._zero_share = 0.0
        self._last = dict.fromkeys(_TRACES, np.empty((2, 0)))
        self._wire_s = self._given_s = 0.0

    def decode(self, data: bytes, elapsed_s: float) -> list[Block]:
        began, lost_before = self._parser.place, self._parser.lost
        packages = self._parser.feed(data)
        if not packages:
            self._window_s, self._window_from = 0.0, self._parser.place
            self._last = dict.fromkeys(_TRACES, np.empty((2, 0)))
            return [Block(elapsed_s)]
        places, channels, counts = np.array(packages).T
        ids = self._numbering(channels)
        # The monitor's own pressure has no cuff behind it, and its heart rate no quality check.
        values = {
            name: _agreed(said)
            for name in ("spo2", "temperature")
            if len(said := counts[channels == ids[name]])
        }
        lost = self._parser.lost - lost_before
        rate = self._rate(elapsed_s)
        if rate is None:
            return [Block(elapsed_s, values=values, frames_lost=lost)]
        if (shortfall_s := elapsed_s - (self._parser.place - began) / rate) > _SHORTFALL_S:
            self._wire_s += shortfall_s
        times_s = self._wire_s + (places - began) / rate
        self._wire_s += (self._parser.place - began) / rate
        # Stop short of the newest package, so that every grid point has a sample on each side.
        until_s = max(np.floor((self._wire_s - _LONGEST_BRIDGE_S) * 100) / 100, self._given_s)
        traces = {
            name: self._resample(name, times_s[own], counts[own], until_s)
            for name in _TRACES
            for own in [channels == ids[name]]
        }
        duration_s, self._given_s = until_s - self._given_s, until_s
        return [Block(float(duration_s), traces, values=values, frames_lost=lost)]

    def encode(self, controls: Controls) -> bytes:
        return b""

    def _numbering(self, channels: NDArray[np.int64]) -> dict[str, int]:
        """Only the text's numbering has an id 0, and it is the ECG: a sixth of all or more."""
        weight = min(len(channels) / 60, 1.0)
        self._zero_share += weight * (float(np.mean(channels == 0)) - self._zero_share)
        return TEXT_IDS if self._zero_share > 0.05 or (channels == 0).sum() > 3 else APPENDIX_IDS

    def _rate(self, elapsed_s: float) -> float | None:
        """Packages a second. The median is not moved by a host that stalls and then catches up."""
        self._window_s += elapsed_s
        if self._window_s >= _RATE_WINDOW_S:
            self._rates.append((self._parser.place - self._window_from) / self._window_s)
            self._window_s, self._window_from = 0.0, self._parser.place
        return median(self._rates) if len(self._rates) >= _RATE_WINDOWS_NEEDED else None

    def _resample(
        self, name: str, times_s: NDArray[np.float64], counts: NDArray[np.int64], until_s: float
    ) -> Trace:
        fs_hz, zero, unit = _TRACES[name]
        grid_s = np.arange(round(self._given_s * fs_hz), round(until_s * fs_hz)) / fs_hz
        known = np.hstack([self._last[name], [times_s, (counts - zero) * unit]])
        self._last[name] = known[:, known[0] >= until_s - _LONGEST_BRIDGE_S]
        if not known.size:
            return Trace(fs_hz, np.full(len(grid_s), np.nan))
        bounds_s = np.concatenate([[-np.inf], known[0], [np.inf]])
        bridge_s = np.diff(bounds_s)[np.searchsorted(known[0], grid_s, side="right")]
        samples = np.interp(grid_s, known[0], known[1])
        return Trace(fs_hz, np.where(bridge_s <= _LONGEST_BRIDGE_S, samples, np.nan))


def _agreed(said: NDArray[np.int64]) -> float | None:
    """A slow value is sent over and over. Copies that differ are damage or a test pattern."""
    middle = np.sort(said)[len(said) // 2]
    return float(middle) if np.mean(np.abs(said - middle) <= 1) >= 0.8 else None
