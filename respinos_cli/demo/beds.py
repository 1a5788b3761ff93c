"""Who is in the demo ward. Every patient is simulated, and named for what they show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from device_sim.telephone import Telespirometer


@dataclass(frozen=True)
class Bed:
    key: str
    label: str
    scenario: str
    patient: Mapping[str, Any]
    limits: Mapping[str, Any] = field(default_factory=dict)
    calibration: Mapping[str, float] | None = None
    cuff_mmhg: tuple[int, int] = (122, 78)
    has_login: bool = False
    waits: bool = False
    """Whether the device stays idle until it gets a command."""
    monitored: tuple[str, ...] = ("spo2", "hr", "rr", "temperature")
    """The vital signs of which there is a history."""
    declining: bool = False
    night_dips_per_h: float = 0.0
    spirometry_days: int = 0
    chat: tuple[tuple[str, str], ...] = ()
    """Lines by `clinician` or `patient`."""


def _person(birth_date: str, sex: str, height_cm: int, **more: Any) -> dict[str, Any]:
    return {"birth_date": birth_date, "sex": sex, "height_cm": height_cm, **more}


BEDS = (
    Bed(
        "steady",
        "Steady",
        "steady",
        _person("1971-04-12", "female", 166),
        cuff_mmhg=(118, 76),
    ),
    Bed(
        "worsening",
        "Getting worse",
        "worsening",
        _person("1954-09-03", "male", 174),
        cuff_mmhg=(108, 68),
        has_login=True,
        declining=True,
        chat=(
            ("clinician", "How is your breathing today?"),
            ("patient", "Worse than yesterday. I get out of breath on the stairs."),
        ),
    ),
    Bed(
        "copd",
        "COPD with own limits",
        "copd",
        _person("1949-01-27", "male", 171, spo2_scale=2),
        limits={"spo2_low": {"limit": 87}, "rr_high": {"limit": 24}},
        cuff_mmhg=(136, 82),
        night_dips_per_h=0.4,
        spirometry_days=10,
    ),
    Bed(
        "spirometry",
        "Home spirometry",
        "spirometry",
        _person("1976-06-18", "male", 176),
        has_login=True,
        waits=True,
        spirometry_days=14,
        chat=(
            ("patient", "Should I do the test before or after my inhaler?"),
            ("clinician", "Before, please, and at about the same time each morning."),
        ),
    ),
    Bed(
        "apnoea",
        "Apnoea monitor",
        "apnoea",
        _person("1962-11-30", "male", 179),
        limits={"spo2_low": {"limit": 89}},
        cuff_mmhg=(142, 88),
        monitored=("spo2", "hr"),
        night_dips_per_h=12,
    ),
    Bed(
        "six_parameter",
        "ECG and blood pressure",
        "six-parameter",
        _person("1958-03-08", "female", 161),
        cuff_mmhg=(120, 77),
        monitored=("spo2", "hr", "temperature", "ptt_ms"),
    ),
    Bed(
        "patch",
        "Breathing and cough patch",
        "patch",
        _person("1983-08-21", "female", 169),
        monitored=("rr",),
    ),
    Bed(
        "telespirometer",
        "Spirometry by telephone",
        "telespirometer",
        _person("1952-12-05", "male", 168),
        # Whoever builds the unit works this out from its tube and coils.
        calibration={"tilt_span_lps": round(Telespirometer().tilt_span_lps, 2)},
        monitored=(),
        spirometry_days=6,
    ),
)
