"""Predicted lung function by the Global Lung Function Initiative's equations, through pyspiro."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, Literal, TypeAlias

Equations: TypeAlias = Literal["gli_global_2022", "gli_2012"]

LLN_Z = -1.645
AGES_Y = (3, 95)
# The equations give a number for any height, so they cannot tell a slip of the keyboard.
_CHILD_HEIGHTS_CM, _ADULT_HEIGHTS_CM = (75, 230), (120, 230)
_ADULT_FROM_Y = 18

_SEXES = {"female": 0, "male": 1}
ETHNICITIES = {
    "caucasian": 1,
    "african_american": 2,
    "north_east_asian": 3,
    "south_east_asian": 4,
    "other_mixed": 5,
}
_PARAMETERS = {"FVC": "FVC", "FEV1": "FEV1", "ratio": "FEV1FVC", "FEF2575": "FEF25_75"}


@dataclass(frozen=True, slots=True)
class Spread:
    """How one value is spread among healthy people: the equations' L, M and S."""

    skew: float
    predicted: float
    variation: float

    def z(self, measured: float) -> float:
        return math.expm1(self.skew * math.log(measured / self.predicted)) / (
            self.skew * self.variation
        )

    def at(self, z: float) -> float:
        return self.predicted * math.pow(1 + z * self.skew * self.variation, 1 / self.skew)


def why_not(sex: str, age_y: float, height_cm: float | None) -> str | None:
    """Why neither set of equations applies to this person, or None when they do."""
    if sex not in _SEXES:
        return "The GLI equations exist only for female and male."
    if not AGES_Y[0] <= age_y <= AGES_Y[1]:
        return f"The GLI equations cover ages {AGES_Y[0]} to {AGES_Y[1]}."
    low, high = _ADULT_HEIGHTS_CM if age_y >= _ADULT_FROM_Y else _CHILD_HEIGHTS_CM
    if height_cm is None or not low <= height_cm <= high:
        return f"Predicted values at this age need a height of {low} to {high} cm."
    return None


@lru_cache(maxsize=4_096)
def spreads(
    equations: Equations, sex: str, age_y: float, height_cm: float, ethnicity: str | None = None
) -> dict[str, Spread]:
    """By value, with the ratio in percent. The first call imports pandas and blocks a second."""
    tables = _tables(equations)
    group = [ETHNICITIES[ethnicity or ""]] if equations == "gli_2012" else []
    found = {}
    for name, parameter in _PARAMETERS.items():
        if parameter not in tables.Parameters.__members__:
            continue
        lms = tables.lms(_SEXES[sex], age_y, height_cm, *group, tables.Parameters[parameter], None)
        # Outside its ages a table answers with pandas.NA.
        if all(isinstance(part, float) for part in lms):
            skew, predicted, variation = map(float, lms)
            found[name] = Spread(skew, predicted * (100 if name == "ratio" else 1), variation)
    return found


@cache
def _tables(equations: Equations) -> Any:
    import pyspiro

    return pyspiro.GLI_2012() if equations == "gli_2012" else pyspiro.BOWERMAN_2022()
