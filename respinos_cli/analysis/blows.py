"""The analyses of one forced expiration, from a spirometer or down a telephone line."""

import numpy as np

from firmware_ref.signals.phone_spirometry import (
    MAX_CALL_S,
    PhoneCalibration,
    UnusableCall,
    decode_call,
)
from respinos_cli.analysis.request import Request
from respinos_cli.analysis.result import Curve, Result, Trace, Value, rounded
from respinos_core.files.recording import open_recording
from respinos_core.files.samples import Floats
from respinos_core.files.sound import open_sound
from respinos_core.protocol.curve import (
    MIN_FS_HZ,
    CurveValues,
    UnusableCurve,
    integrate_flow,
    measure_curve,
    smooth_flow,
)

_ABSENT: dict[str, Value] = dict.fromkeys(("FVC", "FEV1", "PEF", "ratio", "FEF2575", "BEV"))


def spirometry(request: Request) -> Result:
    with open_recording(request.path, ["flow"], ["volume"]) as recording:
        (name,), fs_hz = recording.signals, recording.fs_hz
        if round(fs_hz, 3) < MIN_FS_HZ:
            raise recording.unsuitable_rate(f"a blow needs {MIN_FS_HZ:g} samples a second")
        samples = recording.read()[name]
    try:
        if name == "flow":
            values = measure_curve(fs_hz, flow_lps=samples)
        else:
            values = measure_curve(fs_hz, volume_l=samples)
    except UnusableCurve as error:
        return _refused(error, Trace(name, fs_hz, recording.start_s, excerpt_s=20), samples)
    known = np.flatnonzero(np.isfinite(samples))
    samples = np.interp(np.arange(len(samples)), known, samples[known]) * request.btps_factor
    flow = samples if name == "flow" else smooth_flow(samples, fs_hz)
    volume = integrate_flow(samples, fs_hz) if name == "flow" else samples
    curve = _curve(recording.start_s, fs_hz, volume, flow, values)
    return Result(_summary(values, request.btps_factor), drawing=curve)


def phone_spirometry(request: Request) -> Result:
    calibration = None
    if request.hz_per_lps is not None or request.tilt_span_lps is not None:
        calibration = PhoneCalibration(
            hz_per_lps=request.hz_per_lps, tilt_span_lps=request.tilt_span_lps
        )
    with open_sound(request.path) as sound:
        samples = sound.read(MAX_CALL_S)
    try:
        call = decode_call(samples, sound.fs_hz, calibration)
    except UnusableCall as error:
        return _refused(error, Trace("sound", sound.fs_hz, 0.0, excerpt_s=10), samples)
    blow = call.best
    if blow.values is None:
        summary = _ABSENT | {"ratio": rounded(blow.ratio_pct, 2), "reason": call.reason}
        flow = blow.flow
    else:
        summary = _summary(blow.values, request.btps_factor)
        flow = blow.flow * request.btps_factor
    curve = _curve(blow.t, call.fs_hz, integrate_flow(flow, call.fs_hz), flow, blow.values)
    return Result(summary | {"blows": len(call.blows)}, drawing=curve)


def _summary(values: CurveValues, btps_factor: float) -> dict[str, Value]:
    litres = {
        "FVC": values.fvc_l,
        "FEV1": values.fev1_l,
        "PEF": values.pef_lps,
        "FEF2575": values.fef2575_lps,
        "BEV": values.bev_l,
    }
    summary = _ABSENT | {name: rounded(value * btps_factor, 3) for name, value in litres.items()}
    summary |= {"ratio": rounded(values.ratio_pct, 2), "reason": None}
    if values.cut_off:
        summary |= dict.fromkeys(("FVC", "ratio", "FEF2575"))
        summary["reason"] = "the volume stops dead: the sensor is at its limit or the glottis shut"
        if values.end_s < values.time_zero_s + 1:
            summary["FEV1"] = None
    return summary


def _curve(
    start_s: float, fs_hz: float, volume: Floats, flow: Floats, values: CurveValues | None
) -> Curve:
    t = start_s + np.arange(len(flow)) / fs_hz
    if values is None:
        return Curve(t, volume, flow, slice(None), None, litres=False)
    span = slice(round(values.start_s * fs_hz), round(values.end_s * fs_hz) + 1)
    return Curve(t, volume - volume[span.start], flow, span, start_s + values.time_zero_s)


def _refused(error: ValueError, trace: Trace, samples: Floats) -> Result:
    trace.add(samples)
    return Result(_ABSENT | {"reason": str(error)}, drawing=trace)
