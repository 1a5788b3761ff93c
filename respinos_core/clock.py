"""Conversions between Unix seconds, which the rules use, and the UTC times that are stored."""

from datetime import UTC, datetime


def now() -> datetime:
    """The present, cut to the millisecond that MongoDB keeps."""
    moment = datetime.now(UTC)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def to_datetime(unix_s: float) -> datetime:
    return datetime.fromtimestamp(round(unix_s * 1000) / 1000, UTC)
