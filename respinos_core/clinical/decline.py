"""Whether a patient's FEV1 or FVC has fallen from their own baseline."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from respinos_core.clinical.grading import GRADED, spoils
from respinos_core.clinical.manoeuvre import Blow

BASELINE_OVER = timedelta(days=365)
# Blows no further apart than this are one sitting, whether or not the device names a session.
SITTING = timedelta(minutes=30)
# A tenth is the usual bound in transplant and fibrosis care. The litres keep small lungs from
# alerting on a change within a spirometer's own error.
FALL_PCT, FALL_L = 10, 0.100
CRITICAL_FALL_PCT = 20


@dataclass(frozen=True, slots=True)
class Made:
    """A blow in its place in the patient's history."""

    ts: datetime
    phase: str
    blow: Blow


@dataclass(frozen=True, slots=True)
class Comparison:
    """The newest sitting that measured a value soundly, against the sittings before it."""

    name: str
    began: datetime
    ts: datetime
    litres: float
    baseline_l: float
    verified: bool

    @property
    def fall_pct(self) -> float:
        return round(100 * (1 - self.litres / self.baseline_l), 6)

    @property
    def fallen(self) -> bool:
        return self.fall_pct >= FALL_PCT and round(self.baseline_l - self.litres, 6) >= FALL_L


def compare(history: Sequence[Made]) -> list[Comparison]:
    """FEV1 and FVC each on its own, so that a blow cut short still speaks for its first second."""
    sittings: list[list[Made]] = []
    for made in sorted(history, key=lambda made: made.ts):
        if not sittings or made.ts - sittings[-1][0].ts > SITTING:
            sittings.append([])
        sittings[-1].append(made)
    return [found for name in GRADED if (found := _compare(sittings, name))]


def _compare(sittings: Sequence[Sequence[Made]], name: str) -> Comparison | None:
    bests = [(sitting[0].ts, best) for sitting in sittings if (best := _best(sitting, name))]
    for index in range(len(bests) - 1, 0, -1):
        began, best = bests[index]
        earlier = [made.blow.value[name] for _, made in bests[:index] if made.phase == "pre"]
        if not earlier:
            return None
        # The middle of the better half: one lucky day cannot raise it, nor a bad month sink it.
        baseline_l = statistics.median_low(sorted(earlier)[(len(earlier) - 1) // 2 :])
        found = Comparison(
            name, began, best.ts, best.blow.value[name], baseline_l, best.blow.verified
        )
        # A bronchodilator flatters: a value after one can show a fall, but not a recovery.
        if found.fallen or best.phase == "pre":
            return found
    return None


def _best(sitting: Sequence[Made], name: str) -> Made | None:
    """A device that never sends curves is taken at its word, but only for want of better."""
    sound = [
        made
        for made in sitting
        if name in made.blow.value
        and (made.blow.faults == ["no_curve"] or not spoils(made.blow.faults, name))
    ]
    return max(
        sound,
        key=lambda made: (made.phase == "pre", made.blow.verified, made.blow.value[name]),
        default=None,
    )
