"""JSON bodies as real devices send them: terminators, `nan`, numbers in strings, any case."""

import math
import re
from typing import Any

import orjson

MAX_BYTES = 512 * 1024
MAX_DEPTH = 16

_PADDING = b"\x00\r\n\t "
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_STRING = rb'"(?:[^"\\]|\\.?)*+(?:"|\Z)'
# What printf makes of a failed float in glibc, MSVC and Arduino; strings are passed over.
_FAILED_FLOAT = re.compile(
    _STRING + rb"|([-+]?(?:nan(?:\(\w{0,8}\))?|inf(?:inity)?|ovf|1\.#\w{1,12}))",
    re.IGNORECASE | re.DOTALL,
)
_STRINGS = re.compile(_STRING, re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class UnusableMessage(ValueError):
    """A message that no retry can mend. Its text names the cause and quotes no value."""


def parse_object(raw: bytes) -> dict[str, Any]:
    """Read one JSON object, forgiving the faults that lose no information."""
    if len(raw) > MAX_BYTES:
        raise UnusableMessage(f"the message is larger than {MAX_BYTES} bytes")
    if raw.count(b"{") + raw.count(b"[") > MAX_DEPTH and nests_deeper(raw, MAX_DEPTH):
        raise UnusableMessage(f"the message nests deeper than {MAX_DEPTH} levels")
    try:
        body = orjson.loads(raw)
    except orjson.JSONDecodeError:
        body = _parse_mended(raw)
    if not isinstance(body, dict):
        raise UnusableMessage("the message is JSON, but not an object")
    return body


def nests_deeper(raw: bytes, limit: int) -> bool:
    """Whether JSON text opens more than `limit` brackets at once, without parsing it."""
    depth = 0
    for bracket in _STRINGS.sub(b"", raw).translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > limit:
            return True
    return False


def _parse_mended(raw: bytes) -> Any:
    text = raw.strip(_PADDING).removeprefix(_BYTE_ORDER_MARK)
    if not text:
        raise UnusableMessage("the message is empty")
    text = _FAILED_FLOAT.sub(lambda found: b'"nan"' if found[1] else found[0], text)
    try:
        # A stray byte in a device's name must not cost the reading beside it.
        return orjson.loads(text.decode("utf-8", "replace"))
    except orjson.JSONDecodeError as error:
        cause = "is not valid JSON" if text.endswith((b"}", b"]")) else "is cut short or not JSON"
        raise UnusableMessage(f"the message {cause} (at character {error.pos})") from None


def member(body: dict[str, Any], name: str) -> Any:
    """The value under `name`, in whatever letter case the device spells it."""
    if name in body:
        return body[name]
    folded = name.lower()
    return next((value for key, value in body.items() if key.lower() == folded), None)


def section(body: dict[str, Any], name: str) -> dict[str, Any]:
    """The object under `name`, which the message must have."""
    found = member(body, name)
    if not isinstance(found, dict):
        raise UnusableMessage(f"'{name}' is missing or not an object")
    return found


def number(value: Any) -> float | None:
    """A finite number, also from a string with a decimal point or comma; else None."""
    if type(value) is float:
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        if "_" in value:
            return None
        try:
            value = float(value.replace(",", "."))
        except ValueError:
            return None
    elif isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return value if -math.inf < value < math.inf else None
