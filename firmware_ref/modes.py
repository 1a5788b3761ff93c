"""The device's modes, and what each command does in each."""

import secrets
from dataclasses import dataclass, field

from respinos_core.protocol.control import Command

IDLE, MONITORING, SPIROMETRY = "idle", "monitoring", "spirometry"

# (mode now, action, mode named) -> mode next. Repeating a command changes nothing, and a stop
# that names one mode leaves the other running, so a late stop cannot end a patient's monitoring.
TRANSITIONS: dict[tuple[str, str, str | None], str] = {
    (IDLE, "start", MONITORING): MONITORING,
    (IDLE, "start", SPIROMETRY): SPIROMETRY,
    (IDLE, "stop", None): IDLE,
    (IDLE, "stop", MONITORING): IDLE,
    (IDLE, "stop", SPIROMETRY): IDLE,
    (MONITORING, "start", MONITORING): MONITORING,
    (MONITORING, "start", SPIROMETRY): SPIROMETRY,
    (MONITORING, "stop", None): IDLE,
    (MONITORING, "stop", MONITORING): IDLE,
    (MONITORING, "stop", SPIROMETRY): MONITORING,
    (SPIROMETRY, "start", MONITORING): MONITORING,
    (SPIROMETRY, "start", SPIROMETRY): SPIROMETRY,
    (SPIROMETRY, "stop", None): IDLE,
    (SPIROMETRY, "stop", MONITORING): SPIROMETRY,
    (SPIROMETRY, "stop", SPIROMETRY): IDLE,
}


class Refused(Exception):
    """A command that is not carried out. The text is the reason given in the answer."""


@dataclass(frozen=True, slots=True)
class Session:
    """One stay in a mode. It is kept on disk, so that a crash does not end it."""

    mode: str
    started_at: float
    commanded: bool = False
    """Whether a client asked for it; if not, the device began it by itself."""
    phase: str | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(8))


def next_mode(mode: str, command: Command) -> str:
    try:
        return TRANSITIONS[mode, command.action, command.mode]
    except KeyError:
        raise Refused(
            "the action must be start, stop or vibrate, and the mode monitoring or spirometry"
        ) from None
