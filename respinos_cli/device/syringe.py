"""Leads a user through a turbine's calibration, or its daily check."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from firmware_ref.calibrating import STROKES, load_calibration, read_strokes, save_calibration
from firmware_ref.errors import DeviceError
from firmware_ref.signals.turbine_calibration import (
    CHECK_PCT,
    BadCalibration,
    Stroke,
    TurbineCalibration,
    calibrate,
    check,
)
from firmware_ref.source import Source

_PACES = ("slowly, in about 5 s", "in about 1 s", "fast, in under half a second")


def calibrate_turbine(source: Source, path: Path, syringe_l: float, only_check: bool) -> None:
    """A failed calibration leaves the stored one alone. A failed check suspends spirometry."""
    try:
        with closing(source):
            stored = load_calibration(path)
            if only_check and stored is None:
                raise DeviceError("This device has no calibration to check. Leave out --check.")
            old = TurbineCalibration.from_json(stored or {}) if only_check else None
            strokes = _collect(source, syringe_l)
        result = check(old, strokes, syringe_l) if old else calibrate(strokes, syringe_l)
    except BadCalibration as error:
        raise DeviceError(f"Nothing is changed: {error}.") from None
    for number, error_pct in enumerate(result.errors_pct, start=1):
        print(f"Stroke {number}: {syringe_l * (1 + error_pct / 100):.3f} L ({error_pct:+.1f} %)")
    if result.passed or only_check:
        checked_at = datetime.now(UTC).isoformat(timespec="seconds")
        save_calibration(path, result.to_json() | {"checked_at": checked_at})
    if not result.passed:
        outcome = "Spirometry is off until it is calibrated" if only_check else "Nothing is changed"
        raise DeviceError(
            f"Failed: a stroke is more than {CHECK_PCT:g} % off. {outcome}. "
            "Look for a leak or a dirty turbine, then run `respinos calibrate` again."
        )
    print(f"Passed: every stroke is within {CHECK_PCT:g} %. Stored in {path}.")


def _collect(source: Source, syringe_l: float) -> list[Stroke]:
    print(f"Fit the full {syringe_l:g} L syringe. End each stroke at the stop, then wait 3 s.")
    arriving, strokes = read_strokes(source), []
    for number in range(STROKES):
        way = "Draw it full" if number % 2 else "Push it empty"
        print(f"{number + 1}/{STROKES} {way} {_PACES[number // 2]}.", flush=True)
        stroke = next(arriving)
        if stroke is None:
            raise DeviceError("Frames were lost during that stroke. Check the cable; start again.")
        strokes.append(stroke)
    return strokes
