"""A device's configuration: the answer of `POST /devices`, saved as it came."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from firmware_ref.errors import DeviceError
from respinos_core.protocol.body import MAX_DEPTH, nests_deeper, number

MAX_BYTES = 64 * 1024
_NAME = re.compile(r"[\w-]{1,128}", re.ASCII)


@dataclass(frozen=True, slots=True)
class DeviceConfig:
    id: str
    host: str
    port: int
    username: str
    password: str = field(repr=False)
    topic: str
    tls: bool = False
    ca_file: Path | None = None
    """The authority that signed the broker's certificate, where the system does not know it."""
    kind: str = "respinos"
    calibration: dict[str, Any] | None = None
    """The telespirometer's, as registered with the device."""


def load_config(path: Path) -> DeviceConfig:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DeviceError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        return read_config(_parse(raw), path.parent)
    except DeviceError as error:
        raise DeviceError(f"{path} is not a device's configuration: {error}") from None


def read_config(answer: dict[str, Any], folder: Path = Path()) -> DeviceConfig:
    """Check the parsed answer. A relative `mqtt.ca_file` is looked for in `folder`."""
    mqtt = answer.get("mqtt")
    if not isinstance(mqtt, dict):
        if "status" in answer and "title" in answer:
            raise DeviceError(f"it holds the API's error '{answer['title']}'. Register it again.")
        raise DeviceError(
            "it has no 'mqtt' login. Only POST /devices and POST /devices/{id}/secret give one."
        )
    host, username, password, topic = (
        _text(mqtt, key) for key in ("host", "username", "password", "topic")
    )
    port = number(mqtt.get("port"))
    if port is None or port != int(port) or not 1 <= port <= 65535:
        raise DeviceError("'mqtt.port' must be a number from 1 to 65535.")
    if set(topic) & set("+#\0"):
        raise DeviceError("'mqtt.topic' must be the device's own prefix, with no wildcard.")
    if mqtt.get("tls") not in (None, True, False):
        raise DeviceError("'mqtt.tls' must be true or false.")
    device_id = answer.get("id", username)
    if not isinstance(device_id, str) or not _NAME.fullmatch(device_id):
        raise DeviceError("'id' must be letters, digits, '-' and '_'.")
    calibration = answer.get("calibration")
    return DeviceConfig(
        id=device_id,
        host=host.strip(),
        port=int(port),
        username=username,
        password=password,
        topic=topic.rstrip("/"),
        tls=bool(mqtt.get("tls")),
        ca_file=folder / _text(mqtt, "ca_file") if mqtt.get("ca_file") else None,
        kind=str(answer.get("kind") or "respinos"),
        calibration=calibration if isinstance(calibration, dict) else None,
    )


def _parse(raw: bytes) -> dict[str, Any]:
    if len(raw) > MAX_BYTES:
        raise DeviceError(f"it is larger than {MAX_BYTES // 1024} KiB.")
    # PowerShell writes UTF-16, Notepad a byte-order mark, and Set-Content a legacy code page.
    # Only the device's name can hold a letter outside ASCII, and the name is not used.
    text = raw.decode(json.detect_encoding(raw), "replace").strip("\0\x1a\r\n\t ")
    # In East Asian code pages the second byte of a letter can be that of a backslash.
    text = text.replace("\ufffd\\", "\ufffd")
    if not text:
        raise DeviceError("it is empty.")
    if text.startswith("HTTP/"):  # Saved by `curl -i`.
        text = re.split(r"\r?\n\r?\n(?!HTTP/)", text, maxsplit=1)[-1]
    if nests_deeper(text.encode(), MAX_DEPTH):
        raise DeviceError(f"it nests deeper than {MAX_DEPTH} levels.")
    try:
        answer = json.loads(text)
    except json.JSONDecodeError as error:
        raise DeviceError(f"it is not JSON (line {error.lineno}, column {error.colno}).") from None
    except ValueError:
        raise DeviceError("it holds a number too long to read.") from None
    if not isinstance(answer, dict):
        raise DeviceError("it is JSON, but not an object.")
    return answer


def _text(mqtt: dict[str, Any], key: str) -> str:
    value = mqtt.get(key)
    if not isinstance(value, str) or not value.strip():
        raise DeviceError(f"'mqtt.{key}' is missing or not text.")
    if "\ufffd" in value or not value.isprintable():
        raise DeviceError(f"'mqtt.{key}' holds a character that cannot be read. Save it as UTF-8.")
    return value
