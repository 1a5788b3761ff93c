"""What a simulated patient's sensors say: spells around the limits, alarms and blows."""

import random
from collections.abc import Iterator

from firmware_ref.measuring.outputs import Condition, Manoeuvre, Output, Vitals
from firmware_ref.source import Block
from respinos_core.protocol.curve import measure_curve
from tests.support.blows import volumes

_LEVELS = {
    "spo2": (97, (93, 91, 84)),
    "hr": (72, (105, 135, 38)),
    "rr": (15, (22, 27)),
    "temperature": (36.8, (38.4, 39.5)),
}
# Either side of the delay, and of the minute that a recovery takes.
_BREACH_S = (1, 3, 9, 12, 25)
_NORMAL_S = (2, 8, 58, 63, 80)
_CONDITION_CHANCE = 0.04
_BLOW_FS_HZ = 100


def vitals(chance: random.Random, step_s: float) -> Iterator[dict[str, float]]:
    """Each reading has its own pulse transit time, so that no two can stand in for each other."""

    def spells(normal: float, breaches: tuple[float, ...]) -> Iterator[float]:
        while True:
            ill = chance.random() < 0.5
            level = chance.choice(breaches) if ill else normal
            yield from [level] * max(
                1, int(chance.choice(_BREACH_S if ill else _NORMAL_S) / step_s)
            )

    signs = {name: spells(*levels) for name, levels in _LEVELS.items()}
    while True:
        values = {name: next(sign) for name, sign in signs.items()}
        yield {**values, "ptt_ms": round(chance.uniform(100, 400), 6)}


class Monitoring:
    """A reading a block, and now and then the start or the end of a condition."""

    def __init__(self, chance: random.Random, values: Iterator[dict[str, float]]) -> None:
        self._chance, self._values, self._t = chance, values, 0.0

    def feed(self, block: Block) -> list[Output]:
        self._t += block.duration_s
        outputs: list[Output] = [Vitals(self._t, next(self._values))]
        for kind in ("apnoea", "probe_off"):
            if self._chance.random() < _CONDITION_CHANCE:
                outputs.append(Condition(self._t, kind, self._chance.random() < 0.5))
        return outputs

    def flush(self) -> list[Output]:
        return []


class Blowing:
    """A blow a block."""

    def __init__(self, chance: random.Random) -> None:
        self._chance, self._t = chance, 0.0

    def feed(self, block: Block) -> list[Output]:
        self._t += block.duration_s
        volume_l = volumes(self._chance.uniform(3.9, 4.1), fs_hz=_BLOW_FS_HZ)
        values = measure_curve(_BLOW_FS_HZ, volume_l=volume_l)
        return [Manoeuvre(self._t, values, _BLOW_FS_HZ, volume_l, [])]

    def flush(self) -> list[Output]:
        return []
