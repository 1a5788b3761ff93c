"""The battery gauge and the four LEDs of Adiono et al. 2022, section IV-A."""

from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import Literal

import numpy as np

from firmware_ref.modes import IDLE, MONITORING, SPIROMETRY

# The usual shape of one lithium-polymer cell's discharge under light load.
_CELL_MV = (3300, 3600, 3690, 3730, 3770, 3840, 3950, 4080, 4200)
_CELL_PCT = (0, 5, 10, 20, 30, 50, 70, 85, 100)
_POSSIBLE_MV = (2500, 4500)
# The gap keeps a cell that hovers at the limit from raising the alert again and again.
LOW_PCT, RECOVERED_PCT = 15, 25

Light = Literal["off", "on", "blink"]


@dataclass(frozen=True, slots=True)
class Leds:
    pwr0: Light
    pwr1: Light
    mode0: Light
    mode1: Light


_MODE1: dict[str, Light] = {IDLE: "off", MONITORING: "blink", SPIROMETRY: "on"}


def leds_for(mode: str, connected: bool, battery_low: bool) -> Leds:
    return Leds(
        pwr0="off" if battery_low else "on",
        pwr1="blink" if battery_low else "off",
        mode0="on" if connected and mode == IDLE else "off",
        mode1=_MODE1[mode],
    )


class BatteryGauge:
    """Charge from cell voltage. The median hides the dip of a radio burst or the vibrator."""

    def __init__(self) -> None:
        self.percent: int | None = None
        self.low = False
        self._recent_mv: deque[int] = deque(maxlen=9)

    def feed(self, cell_mv: int) -> None:
        if not _POSSIBLE_MV[0] <= cell_mv <= _POSSIBLE_MV[1]:
            return
        self._recent_mv.append(cell_mv)
        if len(self._recent_mv) >= 3:
            self.percent = round(float(np.interp(median(self._recent_mv), _CELL_MV, _CELL_PCT)))
            self.low = self.percent < RECOVERED_PCT if self.low else self.percent <= LOW_PCT
