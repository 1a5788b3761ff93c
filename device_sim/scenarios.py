"""Simulated patients: how a body's true state runs over time, and which device is on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from device_sim.lungs import NORMAL, OBSTRUCTED, RESTRICTED, Effort, Lungs


@dataclass(frozen=True, slots=True)
class Body:
    """The truth. It drives the sensor models, and no device ever sees it."""

    hr_bpm: float = 72.0
    spo2_pct: float = 97.5
    rr_per_min: float = 14.0
    celsius: float = 36.7
    systolic_mmhg: float = 120.0
    charge_pct: float = 85.0
    coughs_per_min: float = 0.0
    finger_in: bool = True
    moving: bool = False


@dataclass(frozen=True, slots=True)
class Scenario:
    summary: str
    course: Mapping[float, Mapping[str, Any]] = field(default_factory=dict)
    """Seconds -> what the body has become by then. Numbers glide there; the rest switches."""
    repeats: bool = True
    kind: str = "respinos"
    mode: str = "monitoring"
    lungs: Lungs = NORMAL
    efforts: tuple[Effort, ...] = ("good", "good", "good")
    """The blows of each spirometry test."""

    def body_at(self, t: float) -> Body:
        body = Body(**self.course.get(0, {}))
        if self.repeats and (period_s := max(self.course, default=0)):
            t %= period_s
        for earlier, later in pairwise(sorted({0, *self.course})):
            changes = self.course[later]
            if t < later:
                share = (t - earlier) / (later - earlier)
                glided = {
                    name: getattr(body, name) + share * (value - getattr(body, name))
                    for name, value in changes.items()
                    if not isinstance(value, bool)
                }
                return replace(body, **glided)
            body = replace(body, **changes)
        return body


_RECOVERING = {"hr_bpm": 84, "spo2_pct": 96.5, "rr_per_min": 16, "celsius": 37.4}
_ILL = {"hr_bpm": 116, "spo2_pct": 89.5, "rr_per_min": 26, "celsius": 38.5}
_COPD = {"hr_bpm": 82, "spo2_pct": 90.5, "rr_per_min": 18}
_AT_REST = {"hr_bpm": 72, "spo2_pct": 97.5, "rr_per_min": 14}

SCENARIOS = {
    "steady": Scenario(
        "A well patient at rest.",
        {0: _AT_REST, 90: {"hr_bpm": 76, "spo2_pct": 97, "rr_per_min": 15}, 200: _AT_REST},
    ),
    "worsening": Scenario(
        "Crosses all four limits within 90 s, recovers, and does so again every 10 minutes.",
        {0: _RECOVERING, 25: {}, 100: _ILL, 270: {}, 360: _RECOVERING, 600: {}},
    ),
    "copd": Scenario(
        "Lives at an SpO2 of 90%, with obstructed lungs.",
        {0: _COPD, 120: {"hr_bpm": 86, "spo2_pct": 91.5, "rr_per_min": 17}, 260: _COPD},
        lungs=OBSTRUCTED,
    ),
    "fever": Scenario(
        "A temperature that climbs to 39 °C in 3 minutes, and a pulse that follows.",
        {0: {"celsius": 37.6, "hr_bpm": 86}, 25: {}, 180: {"celsius": 39.0, "hr_bpm": 106}},
        repeats=False,
    ),
    "probe-off": Scenario(
        "The finger leaves the clip after 30 s, for 30 s in every 2 minutes.",
        {30: {"finger_in": False}, 60: {"finger_in": True}, 120: {}},
    ),
    "restless": Scenario(
        "A well patient whose hand moves for 20 s in every minute.",
        {40: {"moving": True}, 60: {"moving": False}},
    ),
    "low-battery": Scenario(
        "The battery runs low within a minute, and is charged after 4.",
        {0: {"charge_pct": 22}, 80: {"charge_pct": 8}, 240: {}, 300: {"charge_pct": 80}},
        repeats=False,
    ),
    "spirometry": Scenario("Three good blows from normal lungs.", mode="spirometry"),
    "spirometry-obstructed": Scenario(
        "Three good blows from obstructed lungs.", {0: _COPD}, mode="spirometry", lungs=OBSTRUCTED
    ),
    "spirometry-restricted": Scenario(
        "Three good blows from small, stiff lungs.", mode="spirometry", lungs=RESTRICTED
    ),
    "spirometry-learner": Scenario(
        "One blow that stops too soon, then three good ones.",
        mode="spirometry",
        efforts=("early_stop", "good", "good", "good"),
    ),
    "apnoea": Scenario(
        "A pause in breathing after 40 s drops SpO2 by 10 points; again every 5 minutes.",
        {40: {}, 45: {"spo2_pct": 87.5}, 60: {}, 70: {"spo2_pct": 97.5}, 300: {}},
        kind="apnoea_monitor",
    ),
    "apnoea-no-pulse": Scenario(
        "The pulse stops after 30 s, for 15 s; again every 5 minutes.",
        {30: {}, 30.1: {"hr_bpm": 0}, 45: {}, 45.1: {"hr_bpm": 72}, 300: {}},
        kind="apnoea_monitor",
    ),
    "apnoea-finger-out": Scenario(
        "The finger leaves the clip after 30 s, for 20 s in every 2 minutes.",
        {30: {"finger_in": False}, 50: {"finger_in": True}, 120: {}},
        kind="apnoea_monitor",
    ),
    "six-parameter": Scenario(
        "ECG and pulse trace, with a blood pressure that drifts from 120 to 135 and back.",
        {300: {"systolic_mmhg": 135, "hr_bpm": 80}, 600: {"systolic_mmhg": 120, "hr_bpm": 72}},
        kind="six_parameter",
    ),
    "patch": Scenario(
        "Breathes 16 times and coughs twice a minute, and walks about for 30 s in every 4 minutes.",
        {0: {"rr_per_min": 16, "coughs_per_min": 2}, 210: {"moving": True}, 240: {"moving": False}},
        kind="patch",
    ),
    "telespirometer": Scenario(
        "A telephone call with the tilt and three blows from obstructed lungs.",
        kind="telespirometer",
        mode="spirometry",
        lungs=OBSTRUCTED,
    ),
}
