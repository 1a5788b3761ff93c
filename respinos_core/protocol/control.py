"""The bodies of `T/commands` and `T/state`; a device answers a command in its state."""

from dataclasses import asdict, dataclass
from typing import Any

import orjson

from respinos_core.protocol.body import UnusableMessage, member, number, parse_object
from respinos_core.protocol.envelope import parse_time

ACTIONS = ("start", "stop", "vibrate")
MODES = ("idle", "monitoring", "spirometry")
_MAX_TEXT_CHARS = 200


@dataclass(frozen=True, slots=True)
class Command:
    id: str
    action: str
    mode: str | None = None
    expires_at: float | None = None
    """Unix seconds. A command that waited in the broker past this is not carried out."""
    phase: str | None = None
    """For spirometry: `pre` or `post` bronchodilator."""


@dataclass(frozen=True, slots=True)
class Answer:
    id: str
    ok: bool
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class DeviceState:
    """A last will is `online` false with no `mode`: the device did not choose to stop."""

    online: bool
    mode: str | None = None
    battery: float | None = None
    """Percent."""
    session: str | None = None
    """Names the running session. A device that sets it also sends `session_end`."""
    ts: float | None = None
    answer: Answer | None = None


def write_control(message: Command | DeviceState) -> bytes:
    return orjson.dumps({k: v for k, v in asdict(message).items() if v is not None})


def read_command(raw: bytes) -> Command:
    body = parse_object(raw)
    command_id, action = _text(body.get("id")), _text(body.get("action"))
    if command_id is None or action is None:
        raise UnusableMessage("a command needs 'id' and 'action'")
    expires_at = parse_time(body.get("expires_at"))
    return Command(
        command_id, action, _text(body.get("mode")), expires_at, _text(body.get("phase"))
    )


def read_state(raw: bytes) -> DeviceState:
    word = raw.strip(b'\x00\r\n\t "').lower()
    if word in (b"online", b"offline"):
        return DeviceState(word == b"online")
    body = parse_object(raw)
    online, mode = member(body, "online"), _text(member(body, "mode"))
    if mode is not None and mode.lower() not in MODES:
        raise UnusableMessage(f"'mode' must be one of {', '.join(MODES)}")
    if online not in (None, True, False, "true", "false"):
        raise UnusableMessage("'online' must be true or false")
    battery = number(member(body, "battery"))
    return DeviceState(
        online=online not in (False, "false"),
        mode=mode and mode.lower(),
        battery=battery if battery is not None and 0 <= battery <= 100 else None,
        session=_text(body.get("session")),
        ts=parse_time(body.get("ts")),
        answer=_answer(body.get("answer")),
    )


def _answer(said: Any) -> Answer | None:
    if not isinstance(said, dict) or (command_id := _text(said.get("id"))) is None:
        return None
    return Answer(command_id, said.get("ok") is not False, _text(said.get("reason")))


def _text(said: Any) -> str | None:
    return said[:_MAX_TEXT_CHARS] if isinstance(said, str) and said else None
