"""Cough detection on ESC-50 clips, beside the paper's zero-crossing method."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import find_peaks, savgol_filter

from benchmarks.accuracy.row import Row
from firmware_ref.signals.cough import CoughDetector
from firmware_ref.signals.filters import Samples
from respinos_core.files.sound import open_sound

# A clip's name starts with its ESC-50 fold, and no source recording is in two folds.
SETTING_FOLDS = "123"
_FLOORS = (0.003, 0.01, 0.03, 0.1, 0.2, 0.3)


def zero_crossing_peak(audio: Samples, fs_hz: float, floor: float) -> float:
    """The highest peak of the smoothed zero-crossing rate, after Elfaramawy et al. (2019).

    Their equation 3 zeroes every negative sample, which leaves nothing to cross zero, so the
    floor is applied to the magnitude here. They give no floor, frame or threshold.
    """
    gated = np.where(np.abs(audio) > floor, audio, 0)
    crossings = gated[1:] * gated[:-1] < 0
    frame = round(0.02 * fs_hz)
    rate = crossings[: len(crossings) // frame * frame].reshape(-1, frame).mean(axis=1)
    smooth = np.pad(savgol_filter(rate, 9, 2), 1)
    return float(smooth[find_peaks(smooth)[0]].max(initial=0))


def rows(data_dir: Path) -> list[Row]:
    folder = data_dir / "cough"
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    truth = np.array([clip["cough"] for clip in expected.values()])
    setting = np.array([name[0] in SETTING_FOLDS for name in expected])
    heard, peaks = [], []
    for name in expected:
        with open_sound(folder / name) as sound:
            audio = sound.read(max_s=60)
        detector = CoughDetector(sound.fs_hz)
        heard.append(bool(detector.feed(audio) + detector.flush()))
        peaks.append([zero_crossing_peak(audio, sound.fs_hz, floor) for floor in _FLOORS])
    ours = np.array(heard)
    # The baseline gets the floor and threshold that suit the setting clips best.
    baseline = max(
        (column >= threshold for column in np.array(peaks).T for threshold in column[setting]),
        key=lambda said: sum(_shares(said[setting], truth[setting])),
    )
    held = ~setting
    return [
        Row(
            "Cough clips told from other home sounds, on clips that set no threshold",
            "recorded",
            "80% sensitivity at 80% specificity",
            _describe(ours[held], truth[held]),
            f"{held.sum()} of {held.sum()} clips",
            min(_shares(ours[held], truth[held])) >= 0.8,
            f"its zero-crossing method, run here: {_describe(baseline[held], truth[held])}",
        ),
        Row(
            "The same, on the clips that set the thresholds",
            "recorded",
            "",
            _describe(ours[setting], truth[setting]),
            f"{setting.sum()} of {setting.sum()} clips",
            None,
            f"its zero-crossing method, run here: {_describe(baseline[setting], truth[setting])}",
        ),
    ]


def _shares(said: Sequence[bool], truth: Sequence[bool]) -> tuple[float, float]:
    right, coughs = np.equal(said, truth), np.asarray(truth)
    return float(right[coughs].mean()), float(right[~coughs].mean())


def _describe(said: Sequence[bool], truth: Sequence[bool]) -> str:
    sizes = (int(np.sum(truth)), len(truth) - int(np.sum(truth)))
    return ", ".join(
        f"{name} {share:.0%} ({round(share * size)} of {size})"
        for name, share, size in zip(
            ("sensitivity", "specificity"), _shares(said, truth), sizes, strict=True
        )
    )
