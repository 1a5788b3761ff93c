"""Whether a patient's FEV1 or FVC has fallen from their own baseline."""

from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from respinos_core.clinical.grading import GRADED, spoils
from respinos_core.clinical.manoeuvre import Blow

BASELINE_OVER = timedelta(days=365)
# Until then a fall is kept out of the baseline, or a second low test would pass for normal.
FALL_JOINS_AFTER = timedelta(days=30)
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
    usual_l: list[float] = []
    newest = None
    for began, best in bests:
        litres, found = best.blow.value[name], None
        if usual_l:
            # The middle of the better half, which neither a lucky day nor a bad week can move.
            baseline_l = usual_l[(3 * len(usual_l) - 2) // 4]
            found = Comparison(name, began, best.ts, litres, baseline_l, best.blow.verified)
        fallen = found is not None and found.fallen
        # A bronchodilator flatters: a value after one can show a fall, but not a recovery.
        if fallen or best.phase == "pre":
            newest = found
        if best.phase == "pre" and (not fallen or bests[-1][0] - began > FALL_JOINS_AFTER):
            insort(usual_l, litres)
    return newest


def _best(sitting: Sequence[Made], name: str) -> Made | None:
    """A device that never sends curves is taken at its word, but only for want of better."""
    sound = [
        made
        for made in sitting
        if name in made.blow.value
        and (made.blow.faults == ["no_curve"] or not spoils(made.blow.faults, name))
    ]
    # One feeble blow is likely a want of effort. Two may be all that the patient can do.
    if len(sound) == 1 and "weak_start" in sound[0].blow.faults:
        return None
    return max(
        sound,
        key=lambda made: (made.phase == "pre", made.blow.verified, made.blow.value[name]),
        default=None,
    )
