"""The body of `T/events`: things that happen on a device, apart from readings."""

from dataclasses import asdict, dataclass
from typing import Any

from respinos_core.protocol.body import UnusableMessage, number, section
from respinos_core.protocol.envelope import parse_time

# These begin (`active` true) and end (`active` false), and each raises the alert of its name.
CONDITIONS = ("apnoea", "probe_off", "low_battery")
EVENT_KINDS = (*CONDITIONS, "cough", "frames_lost", "session_end")
_MAX_COUNT = 1_000_000_000


@dataclass(frozen=True, slots=True)
class DeviceEvent:
    kind: str
    active: bool = True
    count: int | None = None
    """Coughs, or serial frames lost."""
    cause: str | None = None
    """For apnoea: `desaturation` or `no_pulse`."""
    session: str | None = None
    mode: str | None = None
    started_at: float | None = None
    """For `session_end`, with `session` and `mode`: Unix seconds."""


def write_event(event: DeviceEvent) -> dict[str, Any]:
    return {"event": {key: value for key, value in asdict(event).items() if value is not None}}


def read_event(body: dict[str, Any]) -> DeviceEvent:
    said = section(body, "event")
    kind = str(said.get("kind")).lower().replace("apnea", "apnoea")
    if kind not in EVENT_KINDS:
        raise UnusableMessage(f"'event.kind' must be one of {', '.join(EVENT_KINDS)}")
    count = number(said.get("count"))
    cause, session, mode = (
        text[:64] if isinstance(text := said.get(key), str) else None
        for key in ("cause", "session", "mode")
    )
    return DeviceEvent(
        kind,
        active=said.get("active") not in (False, "false"),
        count=int(count) if count is not None and 0 <= count <= _MAX_COUNT else None,
        cause=cause,
        session=session,
        mode=mode,
        started_at=parse_time(said.get("started_at")),
    )
