"""The analyses that stream a long signal through the device's chain."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from firmware_ref.signals.breathing import BreathingRate, BreathingReading
from firmware_ref.signals.cough import CoughDetector
from firmware_ref.signals.ecg import Beat, BeatDetector, heart_rate
from firmware_ref.signals.motion import MotionBreathing
from firmware_ref.signals.ppg import PulseOximeter, PulseReading
from firmware_ref.signals.spo2_curve import DEFAULT_CURVE, Spo2Curve
from respinos_cli.analysis.request import Request
from respinos_cli.analysis.result import Result, Series, Trace, rounded
from respinos_core.files.recording import Recording, open_recording
from respinos_core.files.samples import Floats
from respinos_core.files.sound import open_sound
from respinos_core.files.text import UnreadableFile

Chain = TypeVar("Chain")
_SENSORS = [[f"{kind}{axis}{number}" for axis in "xyz"] for number in ("", "2") for kind in "ag"]
# More beats than fit in the span that `heart_rate` looks at.
_RECENT_BEATS = 64


def ppg(request: Request) -> Result:
    curve = Spo2Curve(*request.spo2_curve) if request.spo2_curve else DEFAULT_CURVE
    with open_recording(request.path, ["ir", "red"], ["ppg"]) as recording:
        oximeter = _chain(recording, lambda fs_hz: PulseOximeter(fs_hz, curve))
        series, trace = _outputs(recording, recording.signals[0], excerpt_s=30)

        def keep(readings: Sequence[PulseReading]) -> None:
            for reading in readings:
                series.add(reading.t, hr=reading.hr, spo2=reading.spo2, reason=reading.reason)
                trace.mark(reading.pulses_t)

        for block in _blocks(request, recording, trace):
            keep(oximeter.feed(*block.values()))
    # A clip too short for any regular value gets one last chance, at its final sample.
    if series.median("hr") is None or (len(recording.signals) == 2 and not series.median("spo2")):
        keep([reading for reading in oximeter.flush() if reading.hr is not None])
    hr, spo2 = series.median("hr"), series.median("spo2")
    reason = series.usual_reason() if hr is None or spo2 is None else None
    if hr is not None and len(recording.signals) == 1:
        reason = "SpO2 needs the columns 'red' and 'ir'"
    summary = {"hr": hr, "spo2": spo2, "answered_pct": series.answered_pct("hr"), "reason": reason}
    return Result(summary, series, trace)


def breathing(request: Request) -> Result:
    with open_recording(request.path, ["flow"], ["resp"], ["volume"]) as recording:
        (name,) = recording.signals
        counter = _chain(
            recording, lambda fs_hz: BreathingRate(fs_hz, "flow" if name == "flow" else "volume")
        )
        return _breaths(request, recording, name, lambda block: counter.feed(block[name]))


def motion(request: Request) -> Result:
    others = [name for sensor in _SENSORS[1:] for name in sensor]
    with open_recording(request.path, _SENSORS[0], optional=others) as recording:
        for sensor in _SENSORS:
            if 0 < len(missing := [name for name in sensor if name not in recording.signals]) < 3:
                raise UnreadableFile(f"a sensor has three axes, and '{missing[0]}' is missing")
        patch = _chain(recording, MotionBreathing)

        def feed(block: dict[str, Floats]) -> list[BreathingReading]:
            accel_g, *more = (
                np.column_stack([block[name] for name in sensor]) if sensor[0] in block else None
                for sensor in _SENSORS
            )
            assert accel_g is not None
            return patch.feed(accel_g, *more)

        return _breaths(request, recording, "", feed)


def ecg(request: Request) -> Result:
    times: list[float] = []
    with open_recording(request.path, ["ecg"]) as recording:
        detector = _chain(recording, lambda fs_hz: BeatDetector(fs_hz, request.mains_hz))
        series, trace = _outputs(recording, "ecg", excerpt_s=15)

        def keep(beats: Sequence[Beat]) -> None:
            for beat in beats:
                times.append(beat.t)
                series.add(beat.t, hr=heart_rate(times[-_RECENT_BEATS:], beat.t))
                trace.mark([beat.t])

        for block in _blocks(request, recording, trace):
            keep(detector.feed(block["ecg"]))
    keep(detector.flush())
    hr = rounded(heart_rate(times), 2)
    reason = "no run of heartbeats stands out from the signal" if hr is None else None
    return Result({"hr": hr, "beats": len(times), "reason": reason}, series, trace)


def cough(request: Request) -> Result:
    with open_sound(request.path) as sound:
        try:
            detector = CoughDetector(sound.fs_hz)
        except ValueError as error:
            raise UnreadableFile(str(error)) from error
        series, trace = Series(), Trace("sound", sound.fs_hz, 0.0, excerpt_s=10)
        coughs = []
        for block in sound.blocks():
            coughs += detector.feed(block)
            if request.draws:
                trace.add(block)
            request.on_progress(sound.progress)
    for found in [*coughs, *detector.flush()]:
        series.add(found.t)
        trace.mark([found.t])
    return Result({"coughs": series.length}, series, trace)


def _breaths(
    request: Request,
    recording: Recording,
    label: str,
    feed: Callable[[dict[str, Floats]], list[BreathingReading]],
) -> Result:
    series, trace = _outputs(recording, label, excerpt_s=60)
    for block in _blocks(request, recording, trace):
        for reading in feed(block):
            series.add(reading.t, rr=reading.rr, reason=reading.reason)
    rr = series.median("rr")
    reason = series.usual_reason() if rr is None else None
    summary = {"rr": rr, "answered_pct": series.answered_pct("rr"), "reason": reason}
    return Result(summary, series, trace)


def _chain(recording: Recording, build: Callable[[float], Chain]) -> Chain:
    try:
        return build(recording.fs_hz)
    except ValueError as error:
        raise recording.unsuitable_rate(str(error)) from error


def _outputs(recording: Recording, label: str, excerpt_s: float) -> tuple[Series, Trace]:
    return Series(recording.start_s), Trace(label, recording.fs_hz, recording.start_s, excerpt_s)


def _blocks(request: Request, recording: Recording, trace: Trace) -> Iterator[dict[str, Floats]]:
    for block in recording.blocks():
        if request.draws:
            if trace.label not in block:
                # Of an accelerometer's axes, the one that moves most shows the breathing best.
                trace.label = max(_SENSORS[0], key=lambda name: np.nan_to_num(block[name]).std())
            trace.add(block[trace.label])
        yield block
        request.on_progress(recording.progress)
