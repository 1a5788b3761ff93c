"""Beat detection against cardiologists' labels, and blood pressure against an arterial line."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.accuracy.pulse_windows import Recorded, answered, recordings
from benchmarks.accuracy.row import Row
from firmware_ref.signals.ecg import Beat, BeatDetector, heart_rate
from firmware_ref.signals.transit import TransitTimer
from respinos_core.clinical.blood_pressure import CuffReading, fit_pressure

_MATCH_S = 0.15
# The arterial line stands in for a cuff in the windows that end at these times.
_CUFF_AT_S = (20, 70, 120)
_START = datetime(2020, 1, 1, tzinfo=UTC)


def rows(data_dir: Path) -> list[Row]:
    found, false, missed = beat_counts(data_dir / "ecg")
    f1 = 2 * found / (2 * found + false + missed)
    monitored = list(recordings(data_dir / "ecg_ppg_bp", "ecg", "ppg"))
    return [
        Row(
            "ECG beats within 150 ms on 6 hard MIT-BIH excerpts, which shaped the method",
            "recorded",
            "F1 at least 0.985",
            f"F1 {f1:.4f}: {false} false, {missed} missed",
            f"{found} of {found + missed} beats",
            f1 >= 0.985,
        ),
        _rate_row(monitored),
        _pressure_row(monitored),
    ]


def beat_counts(folder: Path) -> tuple[int, int, int]:
    """Beats found, false and missed, matched one to one."""
    found = detected = labelled = 0
    for recorded in recordings(folder, "ecg"):
        times, labels = [beat.t for beat in _beats(recorded)], recorded.expected["beats_s"]
        found += _matches(times, labels)
        detected += len(times)
        labelled += len(labels)
    return found, detected - found, labelled - found


def _beats(recorded: Recorded) -> list[Beat]:
    detector = BeatDetector(recorded.fs_hz)
    return detector.feed(recorded.signals["ecg"]) + detector.flush()


def _matches(times: Sequence[float], labels: Sequence[float]) -> int:
    count = place = 0
    for label in labels:
        while place < len(times) and times[place] < label - _MATCH_S:
            place += 1
        if place < len(times) and times[place] <= label + _MATCH_S:
            count += 1
            place += 1
    return count


def _rate_row(monitored: list[Recorded]) -> Row:
    errors = []
    for recorded in monitored:
        times = [beat.t for beat in _beats(recorded)]
        for window in recorded.expected["windows"]:
            errors.append(abs((heart_rate(times, window["end_s"]) or np.nan) - window["hr_bpm"]))
    return Row(
        "Heart rate from the ECG against the bedside monitor: 3 intensive-care records, held out",
        "recorded",
        "",
        f"mean error {np.nanmean(errors):.2f} bpm",
        answered(np.array(errors), "windows"),
        None,
    )


def _pressure_row(monitored: list[Recorded]) -> Row:
    errors = np.array([error for recorded in monitored for error in _pressure_errors(recorded)])
    ours, last, mean = np.abs(errors[np.isfinite(errors).all(axis=(1, 2))]).mean(axis=0)
    return Row(
        "Systolic / diastolic pressure from pulse arrival time, after 3 calibration readings in "
        "the first 2 minutes of 3 records of 8 minutes",
        "recorded",
        "reported beside repeating the calibration",
        f"mean error {ours[0]:.1f} / {ours[1]:.1f} mmHg; repeating the last calibration reading "
        f"{last[0]:.1f} / {last[1]:.1f}, or their mean {mean[0]:.1f} / {mean[1]:.1f}",
        answered(errors.sum(axis=(1, 2)), "windows"),
        None,
    )


def _pressure_errors(recorded: Recorded) -> list[list[list[float]]]:
    """For each later window: the estimate's errors, the last cuff reading's, and their mean's."""
    timed = TransitTimer().feed(_beats(recorded), recorded.pulse_readings())
    ptt_ms = {reading.t: reading.ptt_ms for reading in timed}
    truth = {w["end_s"]: (w["sbp_mmhg"], w["dbp_mmhg"]) for w in recorded.expected["windows"]}
    # A cuff reading waits for the next window that has a transit time.
    taken = [min(t for t in truth if t >= due and ptt_ms.get(t)) for due in _CUFF_AT_S]
    cuffs = [CuffReading(_START + timedelta(seconds=t), ptt_ms[t] or 0, *truth[t]) for t in taken]
    fit = fit_pressure(cuffs, cuffs[-1].at)
    repeated = [truth[taken[-1]], np.mean([truth[t] for t in taken], axis=0)]
    errors = []
    for t in (t for t in truth if t > taken[-1]):
        estimate = fit.estimate(ptt_ms.get(t))
        said = np.array([(estimate.systolic_mmhg, estimate.diastolic_mmhg), *repeated], dtype=float)
        errors.append((said - truth[t]).tolist())
    return errors
