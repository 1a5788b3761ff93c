"""NEWS2, after charts 1 and 4 of the Royal College of Physicians' report of 2017."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, TypeAlias

Consciousness: TypeAlias = Literal["alert", "confusion", "voice", "pain", "unresponsive"]
Risk: TypeAlias = Literal["low", "low_medium", "medium", "high"]
Status: TypeAlias = Literal["fresh", "stale", "missing"]
Bands: TypeAlias = tuple[tuple[float, int], ...]

ADULT_FROM_Y = 16

# Each band is (highest value, points).
_BANDS: dict[str, Bands] = {
    "rr": ((8, 3), (11, 1), (20, 0), (24, 2), (math.inf, 3)),
    "spo2": ((91, 3), (93, 2), (95, 1), (math.inf, 0)),
    "systolic": ((90, 3), (100, 2), (110, 1), (219, 0), (math.inf, 3)),
    "hr": ((40, 3), (50, 1), (90, 0), (110, 1), (130, 2), (math.inf, 3)),
    "temperature": ((35.0, 3), (36.0, 1), (38.0, 0), (39.0, 1), (math.inf, 2)),
}
_SCALE_2_AIR: Bands = ((83, 3), (85, 2), (87, 1), (math.inf, 0))
_SCALE_2_OXYGEN: Bands = (*_SCALE_2_AIR[:3], (92, 0), (94, 1), (96, 2), (math.inf, 3))
_OXYGEN_POINTS = 2
_RED = 3

# The report sets no age for a value. These are its shortest and longest intervals between
# rounds: the first for what changes in minutes, the second for what a person takes by hand.
FRESH_FOR = {
    "rr": timedelta(hours=1),
    "spo2": timedelta(hours=1),
    "systolic": timedelta(hours=12),
    "hr": timedelta(hours=1),
    "consciousness": timedelta(hours=12),
    "temperature": timedelta(hours=4),
}

_RESPONSES: dict[Risk, str] = {
    "low": "Assessment by a nurse; observe at least every 4 to 6 hours.",
    "low_medium": "Review by the medical team; observe at least hourly.",
    "medium": "Urgent assessment by a clinician; observe at least hourly.",
    "high": "Emergency assessment by a critical-care team; observe continuously.",
}
_ROUTINE = "Routine; observe at least every 12 hours."


@dataclass(frozen=True, slots=True)
class Parameter:
    value: float | str | None
    ts: datetime | None
    status: Status
    points: int | None


@dataclass(frozen=True, slots=True)
class Score:
    total: int | None
    partial: bool
    risk: Risk | None
    response: str | None
    scale: int
    missing: list[str]
    stale: list[str]
    parameters: dict[str, Parameter]
    reason: str | None


def points(name: str, value: float | str, *, scale: int = 1, on_oxygen: bool = False) -> int:
    """One row of the chart. A value is first rounded, half up, as a nurse would chart it."""
    if isinstance(value, str):
        return 0 if value == "alert" else _RED
    bands = _BANDS[name]
    if name == "spo2" and scale == 2:
        bands = _SCALE_2_OXYGEN if on_oxygen else _SCALE_2_AIR
    steps = 10 if name == "temperature" else 1
    charted = math.floor(round(value * steps, 6) + 0.5) / steps
    return next(worth for highest, worth in bands if charted <= highest)


def score(
    newest: Mapping[str, tuple[float | str, datetime]],
    now: datetime,
    *,
    age_y: float,
    scale: int,
    on_oxygen: bool,
) -> Score:
    """Score each parameter's newest value and its time. Only fresh values count."""
    adult = age_y >= ADULT_FROM_Y
    parameters: dict[str, Parameter] = {}
    for name, fresh_for in FRESH_FOR.items():
        value, ts = newest.get(name, (None, None))
        if value is None or ts is None:
            parameters[name] = Parameter(None, None, "missing", None)
        elif now - ts > fresh_for:
            parameters[name] = Parameter(value, ts, "stale", None)
        else:
            worth = points(name, value, scale=scale, on_oxygen=on_oxygen) if adult else None
            parameters[name] = Parameter(value, ts, "fresh", worth)
    counted = [found.points for found in parameters.values() if found.points is not None]
    oxygen = _OXYGEN_POINTS if on_oxygen else 0
    parameters["oxygen"] = Parameter(
        "oxygen" if on_oxygen else "air", None, "fresh", oxygen if adult else None
    )
    missing, stale = (
        [name for name, found in parameters.items() if found.status == status]
        for status in ("missing", "stale")
    )
    partial = bool(missing or stale)
    if not counted:
        reason = "No recent value to score." if adult else "NEWS2 is not for children under 16."
        return Score(None, partial, None, None, scale, missing, stale, parameters, reason)
    total = sum(counted) + oxygen
    risk = _risk(total, _RED in counted)
    response = _RESPONSES[risk] if total else _ROUTINE
    if partial:
        response = f"The full score may be higher. At least: {response[0].lower()}{response[1:]}"
    return Score(total, partial, risk, response, scale, missing, stale, parameters, None)


def _risk(total: int, red: bool) -> Risk:
    if total >= 7:
        return "high"
    if total >= 5:
        return "medium"
    return "low_medium" if red else "low"
