"""Pulse rate and SpO2 on real recordings."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy.pulse_windows import answered, rate_errors, recordings, rms
from benchmarks.accuracy.row import Row
from firmware_ref.signals.filters import Samples
from firmware_ref.signals.spo2_curve import fit_curve


def rows(data_dir: Path) -> list[Row]:
    return [
        _rate_row(data_dir / "ppg", "6 intensive-care PPGs, which shaped the method", "1.32 bpm"),
        _rate_row(data_dir / "ecg_ppg_bp", "3 other intensive-care PPGs, held out", ""),
        *_saturation_rows(data_dir / "ppg_red_ir"),
    ]


def _rate_row(folder: Path, what: str, paper: str) -> Row:
    at_end, inside = rate_errors(folder)
    return Row(
        f"Heart rate against the ECG monitor, at the end of each 10 s window: {what}",
        "recorded",
        "mean error under 1.3 bpm, at least 90% answered",
        f"{np.nanmean(at_end):.2f} bpm ({np.nanmean(inside):.2f} with each window's rows averaged)",
        answered(at_end, "windows"),
        bool(np.nanmean(at_end) < 1.3 and np.isfinite(at_end).mean() >= 0.9),
        paper,
    )


def finger_clip_errors(folder: Path) -> Samples:
    """Each clip's SpO2 error with a line fitted on all the other clips; NaN where it has none."""
    pairs = {}
    for clip in recordings(folder, "ir", "red"):
        if clip.name.startswith("finger"):
            ratios = [r.ratio for r in clip.pulse_readings() if r.ratio is not None]
            reference = clip.expected["windows"][0]["spo2_pct"]
            pairs[clip.name] = (ratios[-1], reference) if ratios else None
    errors = []
    for name, pair in pairs.items():
        curve = fit_curve([other for key, other in pairs.items() if other and key != name])
        errors.append(min(curve.spo2_pct(pair[0]), 100) - pair[1] if pair else np.nan)
    return np.array(errors)


def _saturation_rows(folder: Path) -> list[Row]:
    clips = finger_clip_errors(folder)
    worn = []
    for recorded in recordings(folder, "ir", "red"):
        if not recorded.name.startswith("finger"):
            readings = recorded.pulse_readings()
            for window in recorded.expected["windows"]:
                known = [r.spo2 for r in readings if r.t <= window["end_s"] + 0.1][-1]
                if window["spo2_pct"] is not None:
                    worn.append(np.nan if known is None else known - window["spo2_pct"])
    others = np.array(worn)
    return [
        Row(
            "SpO2 of finger clips of 3 to 7 s, each with a line fitted on the others. Thin "
            "evidence: one person, one sensor, and one noted oximeter reading a clip",
            "recorded",
            "RMS error under 3 points",
            f"{rms(clips):.2f} points RMS, {np.nanmean(np.abs(clips)):.2f} mean",
            answered(clips, "clips"),
            rms(clips) < 3,
            "1.12 mean",
        ),
        Row(
            "SpO2 of a wearable and an ear sensor on the default curve. Nearly all references "
            "lie from 94 to 98, too narrow a range to judge accuracy",
            "recorded",
            "",
            f"{rms(others):.2f} points RMS, bias {np.nanmean(others):+.2f}",
            answered(others, "windows"),
            None,
        ),
    ]
