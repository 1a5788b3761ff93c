"""From gas as the sensor meets it to gas in the lungs: body temperature and pressure, saturated."""

import math

BODY_K = 310.0
BODY_VAPOUR_MMHG = 47.0
SEA_LEVEL_MMHG = 760.0
# Breath has cooled only a few degrees by the time it reaches a turbine held at the lips.
BREATH_AT_SENSOR_C = 33.0


def btps_factor(
    celsius: float, pressure_mmhg: float = SEA_LEVEL_MMHG, humidity_pct: float = 100.0
) -> float:
    """What to multiply a volume or flow by, given the state of the gas at the sensor."""
    if not 0 <= celsius <= 45:
        raise ValueError("the gas temperature must be 0 to 45 °C")
    if not 350 <= pressure_mmhg <= 850:
        raise ValueError("the air pressure must be 350 to 850 mmHg")
    if not 0 <= humidity_pct <= 100:
        raise ValueError("the humidity must be 0 to 100 %")
    dry_mmhg = pressure_mmhg - _saturated_mmhg(celsius) * humidity_pct / 100
    return BODY_K / (273 + celsius) * dry_mmhg / (pressure_mmhg - BODY_VAPOUR_MMHG)


def _saturated_mmhg(celsius: float) -> float:
    """The vapour pressure of water, by the Magnus formula."""
    return 4.584 * math.exp(17.62 * celsius / (243.12 + celsius))
