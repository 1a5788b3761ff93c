"""What `respinos analyze` is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from enum import StrEnum
from pathlib import Path


class Kind(StrEnum):
    PPG = "ppg"
    BREATHING = "breathing"
    SPIROMETRY = "spirometry"
    OXIMETRY = "oximetry"
    ECG = "ecg"
    MOTION = "motion"
    COUGH = "cough"
    PHONE_SPIROMETRY = "phone-spirometry"


@dataclass(frozen=True)
class Request:
    path: Path
    on_progress: Callable[[float], None]
    """Told the share of the file that is done."""
    draws: bool = False
    btps_factor: float = 1.0
    spo2_curve: tuple[float, ...] | None = None
    mains_hz: int | None = None
    hz_per_lps: float | None = None
    tilt_span_lps: float | None = None
    zone: tzinfo = UTC
