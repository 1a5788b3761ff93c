"""The ATS waveforms down a simulated telephone line, with sox as the codec."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.ats_curves import PLAYED_HZ, AtsCurve, load_curves
from benchmarks.accuracy.row import Row
from device_sim.telephone import LINE_HZ, Telespirometer, make_call, speech
from firmware_ref.signals.phone_spirometry import PhoneCalibration, UnusableCall, decode_call

CODECS = {"µ-law": "ul", "GSM": "gsm"}
TARGET = "FEV1/FVC within 2 points; calibrated, volumes within 3% or 0.05 L"
# A U-tube rings at √(2g / length) / 2π, and the paper's two pens hold about 10 cm of water.
REAL_COLUMN_HZ = 2.2


def rows(data_dir: Path) -> list[Row]:
    if shutil.which("sox") is None:
        return [Row("Telespirometer", "simulated", TARGET, "not run: install sox", "", None)]
    curves = load_curves(data_dir)
    lines = [
        _row(f"Telespirometer: ATS curves, {name}, noise at 20 dB", curves, codec, Telespirometer())
        for name, codec in CODECS.items()
    ]
    sluggish = Telespirometer(column_hz=REAL_COLUMN_HZ)
    measure = f"The same through GSM, with a water column that rings at {REAL_COLUMN_HZ} Hz"
    return [*lines, _row(measure, curves, "gsm", sluggish), _refusal_row()]


def through_codec(sound: NDArray[np.float64], codec: str) -> NDArray[np.float64]:
    line = ["-r", str(LINE_HZ), "-c", "1", "-"]
    data = sound.astype(np.float32).tobytes()
    for source, target in (("f32", codec), (codec, "f32")):
        command = ["sox", "-R", "-t", source, *line, "-t", target, *line]
        data = subprocess.run(command, input=data, capture_output=True, check=True).stdout
    return np.frombuffer(data, dtype=np.float32).astype(np.float64)


def _row(measure: str, curves: list[AtsCurve], codec: str, device: Telespirometer) -> Row:
    calibration = PhoneCalibration(tilt_span_lps=device.tilt_span_lps)
    errors, within = [], 0
    for seed, curve in enumerate(curves):
        call = make_call([curve.played_lps()], PLAYED_HZ, device, greeting_s=2, seed=seed)
        sound = through_codec(call, codec)
        try:
            ratio_pct = decode_call(sound, LINE_HZ).best.ratio_pct
            values = decode_call(sound, LINE_HZ, calibration).best.values
        except UnusableCall:
            continue
        if values is None:
            continue
        true_l = np.array([curve.fvc_l, curve.expected["fev1_l"]])
        off_l = np.abs([values.fvc_l, values.fev1_l] - true_l)
        off_points = abs(ratio_pct - 100 * true_l[1] / true_l[0])
        errors.append([off_points, *off_l / true_l, values.pef_lps / curve.expected["pef_lps"] - 1])
        within += bool(off_points <= 2 and (off_l <= np.maximum(0.03 * true_l, 0.05)).all())
    points, fvc, fev1, pef = np.abs(errors).max(axis=0) if errors else [np.nan] * 4
    result = (
        f"{within} within; worst FEV1/FVC {points:.1f} points, FVC {fvc:.1%}, FEV1 {fev1:.1%}, "
        f"PEF {pef:.0%}"
    )
    answered = f"{len(errors)} of {len(curves)}"
    return Row(measure, "simulated", TARGET, result, answered, within == len(curves))


def _refusal_row() -> Row:
    sounds = [speech(15, seed=seed) for seed in range(20)] + [np.zeros(10 * LINE_HZ)]
    refused = 0
    for sound in sounds:
        try:
            decode_call(through_codec(sound, "gsm"), LINE_HZ)
        except UnusableCall:
            refused += 1
    return Row(
        "Telespirometer: synthetic speech, and silence",
        "simulated",
        "refused with a reason",
        f"{refused} of {len(sounds)} refused",
        f"{len(sounds) - refused} of {len(sounds)}",
        refused == len(sounds),
    )
