"""A temperature probe in an armpit: thermal lag, read as a thermistor or as a DS18B20."""

import math

import numpy as np

# A 10 kΩ thermistor by the B model, with the B value of the range from 25 to 45 °C.
_OHMS_AT_25_C = 10_000.0
_B_KELVIN = 3_925.0
_SERIES_OHMS = 10_000.0
_ADC_FULL_SCALE = 4095
# Still air takes heat away more slowly than skin brings it.
_LAG_IN_AIR = 3.0


class Probe:
    """Set `body_c`, `on_body` or `plugged_in` at any time. `warm` starts it already settled."""

    def __init__(
        self,
        body_c: float = 36.8,
        *,
        room_c: float = 23.0,
        lag_s: float = 15.0,
        warm: bool = False,
        seed: int = 0,
    ) -> None:
        self.body_c = body_c
        self.room_c = room_c
        self.on_body = True
        self.plugged_in = True
        self._lag_s = lag_s
        self._tip_c = body_c if warm else room_c
        self._converted = False
        self._random = np.random.default_rng([seed, 4])

    def advance(self, duration_s: float) -> None:
        around_c = self.body_c if self.on_body else self.room_c
        lag_s = self._lag_s * (1 if self.on_body else _LAG_IN_AIR)
        self._tip_c = around_c + (self._tip_c - around_c) * math.exp(-duration_s / lag_s)
        self._converted = self.plugged_in

    def ntc_counts(self) -> int:
        """A 12-bit count across the thermistor, which is the lower leg of a divider."""
        if not self.plugged_in:
            return _ADC_FULL_SCALE
        ohms = _OHMS_AT_25_C * math.exp(_B_KELVIN * (1 / (self._tip_c + 273.15) - 1 / 298.15))
        return round(_ADC_FULL_SCALE * ohms / (ohms + _SERIES_OHMS) + self._random.normal(0, 0.5))

    def ds18b20_raw(self) -> int:
        """The unsigned register: 85 °C until the first conversion, all ones unplugged."""
        if not self.plugged_in:
            return 0xFFFF
        celsius = self._tip_c + self._random.normal(0, 0.01) if self._converted else 85
        return round(celsius * 16) & 0xFFFF
