"""Spirometry mode: a live flow curve, and one result for each blow."""

import math
from collections import deque

import numpy as np

from firmware_ref.measuring.outputs import Discarded, Manoeuvre, Output
from firmware_ref.measuring.taps import Tap, TurbineFlow, as_waveforms
from firmware_ref.signals.blow import START_LPS, Blow, BlowDetector
from firmware_ref.signals.btps import BREATH_AT_SENSOR_C, btps_factor
from firmware_ref.signals.filters import Samples
from firmware_ref.signals.turbine import FS_HZ
from firmware_ref.signals.turbine_calibration import TurbineCalibration
from firmware_ref.source import Block
from respinos_core.protocol.curve import UnusableCurve, integrate_flow, measure_curve, smooth_flow
from respinos_core.protocol.spirometry import FS_RANGE_HZ

# The live curve runs on through a plateau, and stops when nobody is at the mouthpiece.
_LIVE_AFTER_FLOW_S = 3.0
# With its flow-volume pairs, a curve this long stays well within the size of one message.
_MOST_SAMPLES = 12_000
_LEAD_IN_S, _RUN_OUT_S = 1.0, 3.0


class Spirometer:
    """Blows through the turbine, in litres at body temperature and pressure, saturated."""

    def __init__(self, calibration: TurbineCalibration) -> None:
        self._turbine = TurbineFlow(calibration)
        self._tap = Tap(BlowDetector, "flow")
        self._btps = btps_factor(BREATH_AT_SENSOR_C)
        self._seen = 0
        self._flowed_at = -math.inf
        self._gaps_s: deque[float] = deque(maxlen=1024)

    def feed(self, block: Block) -> list[Output]:
        taken = self._tap.take(self._turbine.added_to(block))
        if taken is None:
            return []
        detector, flow_lps = taken[0], taken[1]["flow"] * self._btps
        t = self._tap.began_s + self._seen / FS_HZ
        self._seen += len(flow_lps)
        if np.isnan(flow_lps).any():
            self._gaps_s.append(t + len(flow_lps) / FS_HZ)
        if (np.abs(flow_lps) > START_LPS).any() or detector.blowing:
            self._flowed_at = t
        live = t - self._flowed_at <= _LIVE_AFTER_FLOW_S
        return [
            *(as_waveforms(t, "flow", FS_HZ, flow_lps) if live else ()),
            *map(self._judge, detector.feed(flow_lps)),
        ]

    def flush(self) -> list[Output]:
        outputs, detector = self.feed(self._turbine.flush()), self._tap.chain
        return outputs + [self._judge(blow) for blow in (detector.flush() if detector else ())]

    def _judge(self, blow: Blow) -> Output:
        """What follows a gap may be the tail of a blow whose start was lost."""
        start_s = self._tap.began_s + blow.t
        end_s = start_s + len(blow.flow_lps) / FS_HZ
        if any(start_s - _LEAD_IN_S <= gap_s <= end_s for gap_s in self._gaps_s):
            return Discarded(start_s, "samples were lost during the blow")
        return _result(blow, self._tap.began_s)


class RecordedBlows:
    """A `volume` or `flow` recording from another spirometer, taken as it is: no BTPS."""

    def __init__(self) -> None:
        self._parts: list[Samples] = []
        self._signal, self._fs_hz = "flow", 0.0
        self._t = 0.0

    def feed(self, block: Block) -> list[Output]:
        self._signal = "volume" if "volume" in block.traces else "flow"
        trace, t = block.traces[self._signal], self._t
        self._fs_hz, self._t = trace.fs_hz, t + block.duration_s
        flow_lps = trace.samples
        if self._signal == "volume":
            before = self._parts[-1][-1] if self._parts else trace.samples[0]
            flow_lps = np.diff(trace.samples, prepend=before) * trace.fs_hz
        self._parts.append(trace.samples)
        return [*as_waveforms(t, "flow", trace.fs_hz, flow_lps)]

    def flush(self) -> list[Output]:
        if not self._parts:
            return []
        samples, fs_hz = np.concatenate(self._parts), self._fs_hz
        is_volume = self._signal == "volume"
        detector = BlowDetector(fs_hz)
        flow_lps = np.gradient(samples) * fs_hz if is_volume and len(samples) > 1 else samples
        blows = detector.feed(flow_lps) + detector.flush()
        if len(blows) > 1:
            return [_result(blow, 0.0) for blow in blows]
        # A lone curve is measured whole, so that even a feeble one gives what `analyze` gives.
        try:
            if is_volume:
                values = measure_curve(fs_hz, volume_l=samples)
            else:
                values = measure_curve(fs_hz, flow_lps=samples)
        except UnusableCurve as error:
            return [Discarded(0.0, str(error))]
        known = np.flatnonzero(np.isfinite(samples))
        first = max(round((values.start_s - _LEAD_IN_S) * fs_hz), 0)
        last = min(round((values.end_s + _RUN_OUT_S) * fs_hz), len(samples))
        curve = np.interp(np.arange(first, last), known, samples[known])
        volume_l = curve - curve[0] if is_volume else integrate_flow(curve, fs_hz)
        flow_lps = smooth_flow(curve, fs_hz) if is_volume else curve
        return [fitted(Manoeuvre(first / fs_hz, values, fs_hz, volume_l, flow_lps))]


def fitted(blow: Manoeuvre) -> Manoeuvre:
    """The same blow, with its curves thinned to what one message can carry."""
    volume_l, flow_lps = np.asarray(blow.volume_l), np.asarray(blow.flow_lps)
    step = math.ceil(max(blow.fs_hz / FS_RANGE_HZ[1], len(volume_l) / _MOST_SAMPLES))
    return Manoeuvre(blow.t, blow.values, blow.fs_hz / step, volume_l[::step], flow_lps[::step])


def _result(blow: Blow, began_s: float) -> Output:
    t = began_s + blow.t
    if blow.values is None:
        return Discarded(t, blow.reason or "the blow cannot be measured")
    return fitted(Manoeuvre(t, blow.values, blow.fs_hz, blow.volume_l, blow.flow_lps))
