"""One line of the accuracy table."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Row:
    """A measured result beside its target; `met` is None where there is no target."""

    measure: str
    evidence: Literal["recorded", "simulated"]
    target: str
    result: str
    answered: str
    met: bool | None
    paper: str = ""
