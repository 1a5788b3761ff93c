"""Kinds of device. Each module here is one, under its own name, and exposes `KIND`."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from firmware_ref.controller import Controller
from firmware_ref.errors import DeviceError
from firmware_ref.measuring.outputs import Measurement
from firmware_ref.serial.link import Dialect, Link, Port
from firmware_ref.serial.samples import FrameDialect

Calibration = Mapping[str, Any] | None
"""A device's constants as stored; each kind knows how to read its own."""


@dataclass(frozen=True, slots=True)
class Kind:
    modes: Mapping[str, Callable[[Calibration], Measurement]]
    """What each mode measures. The first is the one that the device starts in."""
    dialect: Callable[[], Dialect] = FrameDialect
    baud: int = 115_200
    vibrator: bool = False

    def controller(self, calibration: Calibration = None, speed: float = 1.0) -> Controller:
        measurements = {mode: partial(make, calibration) for mode, make in self.modes.items()}
        return Controller(measurements, speed, self.vibrator)

    def link(self, port: Port) -> Link:
        return Link(port, self.dialect())


def kind_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def find_kind(name: str) -> Kind:
    if name not in kind_names():
        raise DeviceError(f"There is no kind of device '{name}'. Choose {', '.join(kind_names())}.")
    kind: Kind = importlib.import_module(f"{__name__}.{name}").KIND
    return kind
