"""A patient's own time zone, and their age in it."""

from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo


def zone_of(patient: dict[str, Any]) -> ZoneInfo:
    return ZoneInfo(patient.get("timezone") or "UTC")


def age_y(patient: dict[str, Any], at: datetime) -> float:
    """Years with a fraction, whole on each birthday in the patient's own time zone."""
    born, day = date.fromisoformat(patient["birth_date"]), at.astimezone(zone_of(patient)).date()
    years = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
    last, coming = _birthday(born, years), _birthday(born, years + 1)
    return years + (day - last).days / (coming - last).days


def _birthday(born: date, years: int) -> date:
    try:
        return born.replace(year=born.year + years)
    except ValueError:  # 29 February
        return date(born.year + years, 3, 1)
