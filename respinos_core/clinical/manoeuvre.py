"""One blow: its values from the curve, and its faults by ATS/ERS 2019 (Graham et al.)."""

from dataclasses import dataclass, field

import numpy as np

from respinos_core.protocol.curve import (
    CurveValues,
    Samples,
    UnusableCurve,
    measure_curve,
    smooth_flow,
)
from respinos_core.protocol.spirometry import SpirometryMessage

# The standard's limits.
BEV_LIMIT_L, BEV_LIMIT_OF_FVC = 0.100, 0.05
PLATEAU_L = 0.025
LONG_ENOUGH_S = 15.0
BREATH_IN_EXCESS_L, BREATH_IN_EXCESS_OF_FVC = 0.100, 0.05

# The standard leaves cough and glottic closure to the operator's eye, so these are our own.
_COUGH_REBOUND_LPS, _COUGH_REBOUND_OF_PEF = 0.5, 0.2
_COUGH_DIP = 0.6
_CLOSURE_FROM_LPS = 0.2
_CLOSURE_LEFT = 0.25
_CLOSURE_WINDOW_S = 0.15
# Small lungs are all but empty within a second, so a stop from a trickle leaves FEV1 sound.
_EARLY_CLOSURE_OF_PEF = 0.1
# From 10% to 90% of the peak, in flow that is already smoothed over 80 ms.
_SLOW_RISE_S = 0.2

# (absolute, share): a device and its own curve may differ by the larger, as devices may err.
_AGREEMENT = {"FVC": (0.05, 0.025), "FEV1": (0.05, 0.025), "PEF": (0.3, 0.1), "ratio": (2.0, 0.0)}
# A sharp peak stands this far above its mean over 80 ms, which is all a volume curve shows.
_PEAK_OVER_MEAN = 1.25


@dataclass(frozen=True, slots=True)
class Blow:
    """What one message settles. Whether the blow is acceptable also depends on those before."""

    value: dict[str, float]
    device_value: dict[str, float]
    verified: bool
    dropped: dict[str, str]
    faults: list[str]
    disagreements: list[str] = field(default_factory=list)
    bev_l: float | None = None
    time_zero_s: float | None = None
    expiration_s: float | None = None


def assess(message: SpirometryMessage) -> Blow:
    """Recompute and judge a blow. Without a usable curve the device's values stand, unverified."""
    if not message.volume_l:
        fault = "unusable_curve" if "timeseries" in message.dropped else "no_curve"
        return _unverified(message, fault, message.dropped)
    volume = np.array(message.volume_l)
    try:
        curve = measure_curve(message.fs_hz, volume_l=volume)
    except UnusableCurve as error:
        return _unverified(message, "unusable_curve", {**message.dropped, "timeseries": str(error)})
    value = {
        "FVC": round(curve.fvc_l, 3),
        "FEV1": round(curve.fev1_l, 3),
        "PEF": round(_peak_flow_lps(message, curve), 3),
        "ratio": round(curve.ratio_pct, 1),
        "FEF2575": round(curve.fef2575_lps, 3),
    }
    return Blow(
        value=value,
        device_value=message.value,
        verified=True,
        dropped=message.dropped,
        faults=_faults(volume, message.fs_hz, curve),
        disagreements=[
            name for name, said in message.value.items() if not _agrees(name, said, value[name])
        ],
        bev_l=round(curve.bev_l, 3),
        time_zero_s=round(curve.time_zero_s, 3),
        expiration_s=round(curve.end_s - curve.time_zero_s, 2),
    )


def _unverified(message: SpirometryMessage, fault: str, dropped: dict[str, str]) -> Blow:
    value, disagreements = dict(message.value), []
    if "FVC" in value and "FEV1" in value:
        value["ratio"] = min(round(100 * value["FEV1"] / value["FVC"], 1), 100)
        if _agrees("ratio", message.value.get("ratio", value["ratio"]), value["ratio"]):
            value.update(message.value)
        else:
            disagreements.append("ratio")
    return Blow(value, message.value, False, dropped, [fault], disagreements)


def _agrees(name: str, said: float, measured: float) -> bool:
    absolute, share = _AGREEMENT[name]
    return abs(said - measured) <= max(absolute, share * measured)


def _peak_flow_lps(message: SpirometryMessage, curve: CurveValues) -> float:
    """The flow-volume curve's peak, if the device measures flow and the volumes bear it out."""
    said, peak = message.value.get("PEF"), max((flow for _, flow in message.xy), default=0.0)
    borne_out = curve.pef_lps <= peak <= _PEAK_OVER_MEAN * curve.pef_lps
    if said is not None and borne_out and abs(said - peak) < abs(said - curve.pef_lps):
        return peak
    return curve.pef_lps


def _faults(volume: Samples, fs_hz: float, curve: CurveValues) -> list[str]:
    start, end = round(curve.start_s * fs_hz), round(curve.end_s * fs_hz)
    one_second = round((curve.time_zero_s + 1) * fs_hz)
    flow = smooth_flow(volume, fs_hz)
    faults = []
    if curve.bev_l > max(BEV_LIMIT_L, BEV_LIMIT_OF_FVC * curve.fvc_l):
        faults.append("hesitation")
    elif _rise_s(flow[start : end + 1], fs_hz) > _SLOW_RISE_S:
        faults.append("weak_start")
    if _coughs(flow[start : min(one_second, end) + 1], curve.pef_lps):
        faults.append("cough")
    closure = _closure(volume, fs_hz, start, end)
    if closure is not None:
        came_lps = flow[closure - round(_CLOSURE_WINDOW_S * fs_hz)]
        brisk = came_lps > _EARLY_CLOSURE_OF_PEF * curve.pef_lps
        faults.append("closure_in_first_second" if closure < one_second and brisk else "closure")
    if not _plateaus(volume, fs_hz, end) and curve.end_s - curve.time_zero_s < LONG_ENOUGH_S:
        faults.append("no_plateau")
    breathed_in_l = volume[end] - volume[end:].min()
    if breathed_in_l - curve.fvc_l > max(BREATH_IN_EXCESS_L, BREATH_IN_EXCESS_OF_FVC * curve.fvc_l):
        faults.append("not_full")
    return faults


def _rise_s(flow: Samples, fs_hz: float) -> float:
    begun, risen = (int(np.argmax(flow >= share * flow.max())) for share in (0.1, 0.9))
    return (risen - begun) / fs_hz


def _coughs(flow: Samples, pef_lps: float) -> bool:
    """Flow that is cut and bursts out again; a true blow only slows once it has peaked."""
    before, after = np.maximum.accumulate(flow), np.maximum.accumulate(flow[::-1])[::-1]
    rim = np.minimum(before, after)
    rebound_lps = max(_COUGH_REBOUND_LPS, _COUGH_REBOUND_OF_PEF * pef_lps)
    return bool(np.any((rim - flow > rebound_lps) & (flow < _COUGH_DIP * rim)))


def _closure(volume: Samples, fs_hz: float, start: int, end: int) -> int | None:
    """The sample at which a brisk flow stops dead for good, if it does."""
    window = max(1, round(_CLOSURE_WINDOW_S * fs_hz))
    at = np.arange(start + window, min(end, len(volume) - 1 - window) + 1)
    came_l, left_l = volume[at] - volume[at - window], volume[end] - volume[at]
    stops = at[(came_l > _CLOSURE_FROM_LPS * window / fs_hz) & (left_l < _CLOSURE_LEFT * came_l)]
    return int(stops[0]) if len(stops) else None


def _plateaus(volume: Samples, fs_hz: float, end: int) -> bool:
    """Whether the last second before the breath in, or before the curve ends, is level."""
    fallen = np.flatnonzero(volume[end:] < volume[end] - PLATEAU_L)
    last = end + int(fallen[0]) - 1 if len(fallen) else len(volume) - 1
    first = last - round(fs_hz)
    return first >= 0 and bool(volume[end] - volume[first] <= PLATEAU_L + 1e-9)
