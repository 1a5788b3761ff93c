"""Body temperature from an NTC thermistor or a DS18B20, given only once the probe has settled."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import linear_regression

import numpy as np

from respinos_core.protocol.vitals import POSSIBLE

SENSOR_FAULT = "sensor fault"
OFF_BODY = "probe off the body"
SETTLING = "settling"
TOO_HOT = "hotter than a body"

_ZERO_CELSIUS_K = 273.15
# Within this share of either rail, the divider's thermistor is shorted or unplugged.
_RAIL_SHARE = 0.005
_SENSOR_RANGE_C = (-55.0, 125.0)
_DS18B20_POWER_ON = 0x0550
_DS18B20_BUS_HIGH = 0xFFFF

_COLDEST_BODY_C, _HOTTEST_BODY_C = POSSIBLE["temperature"]
# A probe that comes to rest below this is taken to lie in the room. One that follows a body
# down through it goes on reading, so that hypothermia is not mistaken for a loose probe.
_COLDEST_START_C = 32.0
_TREND_S = 20.0
# A probe with a 30 s time constant that moves this slowly is within 0.12 °C of the skin.
_SETTLED_C_PER_S = 0.004
# No body changes by 1.5 °C a minute; a probe that does has been moved.
_MOVED_C_PER_S = 0.025
# By now any probe has caught up, and a drift that remains is the patient's own.
_LONGEST_SETTLING_S = 180.0


@dataclass(frozen=True, slots=True)
class SteinhartHart:
    """1/T = a + b ln R + c (ln R)³, with T in kelvin and R in ohms."""

    a: float
    b: float
    c: float

    @classmethod
    def fit(cls, points: Sequence[tuple[float, float]]) -> "SteinhartHart":
        """From three or more (ohms, °C) pairs, as a data sheet or a water bath gives them."""
        if len({ohms for ohms, _ in points}) < 3 or any(ohms <= 0 for ohms, _ in points):
            raise ValueError("a thermistor's curve needs three different, positive resistances")
        ohms, celsius = np.array(points, dtype=float).T
        terms = np.log(ohms)[:, None] ** [0, 1, 3]
        return cls(*np.linalg.lstsq(terms, 1 / (celsius + _ZERO_CELSIUS_K), rcond=None)[0].tolist())

    def celsius(self, ohms: float) -> float:
        log = math.log(ohms)
        return 1 / (self.a + self.b * log + self.c * log**3) - _ZERO_CELSIUS_K


NTC_10K = SteinhartHart(1.129148e-3, 2.34125e-4, 8.76741e-8)
"""The common 10 kΩ thermistor whose B value from 25 to 85 °C is about 3,977 K."""


def ntc_celsius(
    counts: float,
    full_scale: float = 4095,
    series_ohms: float = 10_000,
    curve: SteinhartHart = NTC_10K,
) -> float | None:
    """From the ADC count across the lower leg of a divider; None if it is open or shorted."""
    share = counts / full_scale
    if not _RAIL_SHARE < share < 1 - _RAIL_SHARE:
        return None
    return _if_in_range(curve.celsius(series_ohms * share / (1 - share)))


def ds18b20_celsius(raw: int) -> float | None:
    """From the 16-bit register, signed or not; None for the power-on value and a dead bus."""
    word = raw & 0xFFFF
    if not -0x8000 <= raw <= 0xFFFF or word in (0, _DS18B20_POWER_ON, _DS18B20_BUS_HIGH):
        return None
    return _if_in_range((word - 0x10000 if word & 0x8000 else word) / 16)


def _if_in_range(celsius: float) -> float | None:
    return celsius if _SENSOR_RANGE_C[0] <= celsius <= _SENSOR_RANGE_C[1] else None


@dataclass(frozen=True, slots=True)
class TemperatureReading:
    t: float
    celsius: float | None
    reason: str | None = None


class Thermometer:
    """Decides whether what the probe reads is the body's temperature. Feed it every 1 or 2 s."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=1024)
        self._settled = False
        self._taken_off = False
        self._calm_since: float | None = None

    def feed(self, t: float, celsius: float | None) -> TemperatureReading:
        if celsius is None or _if_in_range(celsius) is None:
            return TemperatureReading(t, None, SENSOR_FAULT)
        if self._recent and not 0 < t - self._recent[-1][0] <= _TREND_S:
            self._recent.clear()
            self._settled, self._calm_since = False, None
        self._recent.append((t, celsius))
        while len(self._recent) > 2 and t - self._recent[1][0] >= _TREND_S:
            self._recent.popleft()
        reason = self._why_absent(t, celsius)
        self._settled = reason is None
        return TemperatureReading(t, None if reason else round(celsius, 2), reason)

    def _why_absent(self, t: float, celsius: float) -> str | None:
        trend = self._trend_c_per_s(_TREND_S)
        # The short trend catches a probe that slips before its reading has fallen far.
        sudden = self._trend_c_per_s(_TREND_S / 5)
        moved = trend if abs(sudden or 0) < 2 * _MOVED_C_PER_S else sudden
        if moved is not None and abs(moved) > _MOVED_C_PER_S:
            # Cooling ends in a warm room as calmly as on skin, so only warming undoes it.
            self._taken_off = moved < 0 and (self._settled or self._taken_off)
            self._settled, self._calm_since = False, None
        elif self._calm_since is None:
            self._calm_since = t
        if celsius > _HOTTEST_BODY_C:
            return TOO_HOT
        if self._settled:
            return None if celsius >= _COLDEST_BODY_C else OFF_BODY
        warming = (trend or 0) > _SETTLED_C_PER_S
        self._taken_off &= not warming
        if self._taken_off:
            return OFF_BODY
        if trend is None or self._calm_since is None:
            return SETTLING
        if celsius < _COLDEST_START_C:
            return SETTLING if warming else OFF_BODY
        if abs(trend) > _SETTLED_C_PER_S and t - self._calm_since < _LONGEST_SETTLING_S:
            return SETTLING
        return None

    def _trend_c_per_s(self, span_s: float) -> float | None:
        now = self._recent[-1][0]
        if now - self._recent[0][0] < span_s:
            return None
        points = [point for point in self._recent if now - point[0] <= span_s]
        times, values = zip(*(points if len(points) > 1 else list(self._recent)[-2:]), strict=True)
        return linear_regression(times, values).slope
