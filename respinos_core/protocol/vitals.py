"""The body of `T/vitals`, and which values a living body can have."""

from typing import Any

from respinos_core.protocol.body import UnusableMessage, number, section

VITAL_SIGNS = ("spo2", "hr", "rr", "temperature")

# Inclusive. Wide enough for the very ill; outside lie only sensor faults and no-signal markers.
POSSIBLE: dict[str, tuple[float, float]] = {
    "spo2": (1, 100),
    "hr": (1, 350),
    "rr": (1, 120),
    "temperature": (25, 45),
    "ptt_ms": (30, 1500),
}

_WIRE_KEYS = {"spo2": "SP02", "rr": "RR", "temperature": "T", "hr": "HR", "ptt_ms": "PTT"}
_NAMES = {
    **{name: name for name in POSSIBLE},
    **{key: name for name, key in _WIRE_KEYS.items()},
    **{key.lower(): name for name, key in _WIRE_KEYS.items()},
    "temp": "temperature",
}
_FAULT_VALUES = {
    ("temperature", 85): "the DS18B20's power-on value",
    ("temperature", -127): "the DS18B20 is unplugged",
}
_NO_SIGNAL = frozenset({0, -1, -999, 127, 255, 511, 65535})
_BYTE_OF_ONES = 255
_NUMBERS = (int, float)


def read_vitals(body: dict[str, Any]) -> tuple[dict[str, float], dict[str, str]]:
    """The usable values by name, and the reason for each value that is dropped."""
    values: dict[str, float] = {}
    dropped: dict[str, str] = {}
    known = False
    for key, said in section(body, "payload").items():
        name = _NAMES.get(key) or _NAMES.get(key.strip().lower())
        if name is None:
            continue
        known = True
        if said is None or said == "":
            continue
        value = said if type(said) in _NUMBERS else number(said)
        low, high = POSSIBLE[name]
        if value is not None and low <= value <= high:
            values[name] = value
        else:
            dropped[name] = _why_dropped(name, value)
    if not known:
        raise UnusableMessage("'payload' has none of SP02, HR, RR and T")
    # 255 is a possible pulse, but beside a missing SpO2 it is an oximeter's empty byte.
    if "spo2" in dropped and values.get("hr") == _BYTE_OF_ONES:
        dropped["hr"] = _why_dropped("hr", values.pop("hr"))
    return values, dropped


def write_vitals(values: dict[str, float | None]) -> dict[str, Any]:
    """The paper's body for values named as in `POSSIBLE`; None stands for no value."""
    return {"payload": {_WIRE_KEYS[name]: value for name, value in values.items()}}


def _why_dropped(name: str, value: float | None) -> str:
    if value is None or number(value) is None:
        return "not a number"
    if value in _NO_SIGNAL:
        return "a marker for no signal"
    low, high = POSSIBLE[name]
    return _FAULT_VALUES.get((name, int(value)), f"outside {low} to {high}")
