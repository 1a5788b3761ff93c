"""The six-parameter monitor (Pintavirooj et al. 2021): live ECG and PPG, and pulse transit time."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from firmware_ref.kinds import Kind
from firmware_ref.measuring.monitor import Monitor, Panel, Sensor
from firmware_ref.measuring.outputs import Output
from firmware_ref.measuring.sensors import PULSE_VALID_S, Oximetry, Reported
from firmware_ref.measuring.taps import Tap, as_waveforms
from firmware_ref.modes import MONITORING
from firmware_ref.serial.packages import PackageDialect
from firmware_ref.signals.ecg import Beat, BeatDetector, heart_rate
from firmware_ref.signals.filters import Filter, GapFiller, Samples, notch
from firmware_ref.signals.transit import TransitTimer
from firmware_ref.source import Block

_QRS_S = 0.04
_MAINS_HZ, _NOTCH_WIDTH_HZ = (50, 60), 3.0


class Ecg(Sensor):
    """Heart rate from the ECG. It speaks before the oximeter, whose rate is thus the stand-in."""

    def __init__(self) -> None:
        self.beats: list[Beat] = []
        """Those of the latest block."""
        self._tap = Tap(BeatDetector, "ecg")
        self._times: deque[float] = deque(maxlen=128)
        self._whole_since = 0.0

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        if taken := self._tap.take(block):
            self.beats = taken[0].feed(taken[1]["ecg"])
            lost = np.isnan(taken[1]["ecg"])
            if lost.any() and lost.mean() * block.duration_s >= _QRS_S:
                # A beat may lie in the gap, so only those after it give a rate.
                self._times.clear()
                self._whole_since = panel.t - self._tap.began_s
            self._times.extend(beat.t for beat in self.beats if beat.t > self._whole_since)
            hr = heart_rate(self._times, panel.t - self._tap.began_s)
            panel.post("hr", hr, "no beats in the ECG", by="ecg", valid_s=PULSE_VALID_S)
        return ()


class Transit(Sensor):
    def __init__(self, ecg: Ecg, oximetry: Oximetry) -> None:
        self._ecg, self._oximetry = ecg, oximetry
        self._timer = TransitTimer()

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        for reading in self._timer.feed(self._ecg.beats, self._oximetry.readings):
            panel.post("ptt_ms", reading.ptt_ms, reading.reason, by="ecg", valid_s=PULSE_VALID_S)
        return ()


class HumRemover:
    """Takes out both mains frequencies and nothing else, so that the trace keeps its shape."""

    def __init__(self, fs_hz: float) -> None:
        notches = [notch(fs_hz, hz, _NOTCH_WIDTH_HZ) for hz in _MAINS_HZ if hz < fs_hz / 2]
        self._filter = Filter(*notches) if notches else None
        self._gaps = GapFiller()

    def feed(self, ecg_mv: Samples) -> Samples:
        filled, missing = self._gaps.feed(ecg_mv)
        return np.where(missing, np.nan, self._filter.feed(filled) if self._filter else filled)


class LiveTraces(Sensor):
    def __init__(self) -> None:
        self._ecg = Tap(HumRemover, "ecg")

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        t = panel.t - block.duration_s
        if (taken := self._ecg.take(block)) and len(ecg_mv := taken[1]["ecg"]):
            without_hum = taken[0].feed(ecg_mv)
            if ecg := block.traces.get("ecg"):
                yield from as_waveforms(t, "ecg", ecg.fs_hz, without_hum)
        if ppg := block.traces.get("ppg"):
            yield from as_waveforms(t, "ppg", ppg.fs_hz, ppg.samples)


def sensors() -> list[Sensor]:
    ecg, oximetry = Ecg(), Oximetry()
    reported = Reported(spo2=PULSE_VALID_S, temperature=PULSE_VALID_S)
    return [ecg, oximetry, Transit(ecg, oximetry), reported, LiveTraces()]


KIND = Kind({MONITORING: lambda _: Monitor(sensors())}, PackageDialect)
