"""The signals that a recording may hold: what people call their columns, and their units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from respinos_core.files.table import Heading, fold
from respinos_core.files.text import UnreadableFile


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {fold(unit): scale for units, scale in groups for unit in units.split()}


_SECONDS = _units(
    ("s sec secs second seconds", 1), ("ms msec millis milliseconds", 1e-3), ("us µs", 1e-6),
    ("ns", 1e-9), ("min minutes", 60),
)  # fmt: skip
_FLOW = _units(("l/s l/sec lps ls", 1), ("l/min lpm slm", 1 / 60), ("ml/s mlps", 1e-3))
_VOLUME = _units(("l litre litres liter liters", 1), ("ml", 1e-3))
_MILLIVOLTS = _units(("mv", 1), ("uv µv", 1e-3), ("v", 1e3))
_G = _units(("g", 1), ("mg", 1e-3), ("m/s2 m/s^2 ms2 mps2", 1 / 9.80665))
_DEGREES_A_SECOND = _units(("°/s º/s deg/s degrees/s dps", 1), ("rad/s", 180 / math.pi))

# Each signal's other names, and the factor from each unit to ours. None: any scale will do.
_SIGNALS: dict[str, tuple[str, dict[str, float] | None]] = {
    "t": ("time seconds timestamp elapsed elapsedtime zeit temps tiempo", _SECONDS),
    "ppg": ("pleth", None),
    "red": ("ppgred", None),
    "ir": ("infrared ppgir", None),
    "flow": ("airflow", _FLOW),
    "volume": ("vol", _VOLUME),
    "resp": ("respiration rsp", None),
    "spo2": ("sp02 sao2", None),
    "ecg": ("ekg", _MILLIVOLTS),
    "abp": ("", None),
    **{
        f"{sensor[0]}{axis}{number}": (
            " ".join(
                f"{word}{axis}{suffix} {word}{suffix}{axis}"
                for word in sensor.split()
                for suffix in (number, number or "1")
            ),
            units,
        )
        for sensor, units in (("a acc accel", _G), ("g gyr gyro", _DEGREES_A_SECOND))
        for number in ("", "2")
        for axis in "xyz"
    },
}
_BY_NAME = {
    name: signal for signal, (others, _) in _SIGNALS.items() for name in (signal, *others.split())
}


@dataclass(frozen=True)
class Column:
    signal: str
    index: int
    unit: str

    def scale(self, unit_below: str = "") -> float:
        """The factor to our unit, from the unit in the heading or in the row below it."""
        units = _SIGNALS[self.signal][1]
        unit = self.unit or unit_below
        if units is None or not unit:
            return 1.0
        if unit not in units:
            raise UnreadableFile(
                f"the unit '{unit}' of column '{self.signal}' is not one of {', '.join(units)}; "
                "convert the column, or leave the unit out if its scale does not matter"
            )
        return units[unit]


def find_columns(headings: Sequence[Heading]) -> dict[str, list[Column]]:
    """The columns that could be each signal. Our own name for it wins over its other names."""
    exact: dict[str, list[Column]] = {}
    others: dict[str, list[Column]] = {}
    for index, heading in enumerate(headings):
        name, unit = heading.name.replace(" ", "").replace("-", ""), heading.unit
        if name not in _BY_NAME:
            name, _, unit = heading.name.partition(" ")
            unit = unit.removeprefix("in ").strip("/ ").replace(" ", "/")
            if name not in _BY_NAME:
                continue
            if unit not in (_SIGNALS[_BY_NAME[name]][1] or ("raw", "counts", "au", "%", "pct")):
                continue
        signal = _BY_NAME[name]
        found = exact if name == signal else others
        found.setdefault(signal, []).append(Column(signal, index, unit))
    return others | exact
