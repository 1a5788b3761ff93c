"""Several blows as one test: acceptability, repeatability, grade and advice by ATS/ERS 2019."""

from collections.abc import Sequence
from dataclasses import dataclass

from respinos_core.clinical.manoeuvre import Blow

GRADED = ("FEV1", "FVC")
BLOWS_WANTED = 3
MOST_BLOWS = 8
# "Aged 6 or under".
YOUNG_UNDER_Y = 7
# How far apart the best two may be for grades A and B, for C, and for D.
_GAPS_L = (0.150, 0.200, 0.250)
_YOUNG_GAPS_L = (0.100, 0.150, 0.200)
_YOUNG_GAP_OF_LARGEST = 0.10

# Each fault: the values it leaves unacceptable, those it leaves unusable too, and what to say.
_KEEP_BLOWING = "Blow for longer: keep going until no more air comes out."
_KEEP_OPEN = "The air stopped suddenly. Blow for longer, and keep your throat open."
_FAULTS: dict[str, tuple[tuple[str, ...], tuple[str, ...], str]] = {
    "hesitation": (GRADED, GRADED, "Blast out at once: do not hesitate or start gently."),
    "weak_start": ((), (), "Blow harder and faster, right from the start."),
    "cough": (("FEV1",), ("FEV1",), "That looked like a cough. Rest and sip some water first."),
    "closure_in_first_second": (GRADED, GRADED, _KEEP_OPEN),
    "closure": (("FVC",), (), _KEEP_OPEN),
    "no_plateau": (("FVC",), (), _KEEP_BLOWING),
    "not_full": (GRADED, (), "Fill your lungs completely before you blow."),
    "no_curve": (GRADED, GRADED, "The quality of this blow could not be checked."),
    "unusable_curve": (GRADED, GRADED, "This blow could not be read. Blow hard, and for longer."),
}


@dataclass(frozen=True, slots=True)
class Verdict:
    """On one blow, by value."""

    acceptable: dict[str, bool]
    usable: dict[str, bool]
    advice: list[str]


@dataclass(frozen=True, slots=True)
class Result:
    value: dict[str, float]
    verified: bool
    grade: dict[str, str | None]
    acceptable_blows: int
    repeatable: bool
    complete: bool
    advice: list[str]
    best: int
    """The position of the blow that stands for the test."""
    verdicts: list[Verdict]


def spoils(faults: Sequence[str], name: str) -> bool:
    """Whether these faults leave FEV1, or FVC, unacceptable."""
    return any(name in _FAULTS[fault][0] for fault in faults)


def grade_test(blows: Sequence[Blow], age_y: float) -> Result:
    """The result of one or more blows, given in the order in which they were made."""
    verdicts = _verdicts(blows, age_y)

    def standing(index: int, name: str) -> int:
        verdict = verdicts[index]
        return verdict.acceptable[name] + verdict.usable[name] + blows[index].verified

    def largest(name: str, judged_as: str) -> int | None:
        """The blow with the largest value among those of the best standing."""
        having = [i for i, blow in enumerate(blows) if name in blow.value]
        return max(
            having, key=lambda i: (standing(i, judged_as), blows[i].value[name]), default=None
        )

    def overall(index: int) -> tuple[int, float]:
        total_l = sum(blows[index].value.get(name, 0) for name in GRADED)
        return sum(standing(index, name) for name in GRADED), total_l

    best = max(range(len(blows)), key=overall)
    sources = {"FVC": largest("FVC", "FVC"), "FEV1": largest("FEV1", "FEV1")}
    sources |= {"PEF": largest("PEF", "FEV1"), "FEF2575": best, "ratio": best}
    value = {
        name: blows[index].value[name]
        for name, index in sources.items()
        if index is not None and name in blows[index].value
    }
    if "FVC" in value and "FEV1" in value and not sources["FVC"] == sources["FEV1"] == best:
        value["ratio"] = round(100 * value["FEV1"] / value["FVC"], 1)
        if value["ratio"] > 100:  # The blow that gave the FVC was not a full one after all.
            del value["ratio"]

    judged = any(blow.verified for blow in blows)
    grade = {name: _grade(blows, verdicts, name, age_y) if judged else None for name in GRADED}
    acceptable = sum(all(verdict.acceptable.values()) for verdict in verdicts)
    repeatable = all(letter in ("A", "B") for letter in grade.values())
    finished = all(letter == "A" for letter in grade.values())
    return Result(
        value=value,
        verified=all(blows[index].verified for index in sources.values() if index is not None),
        grade=grade,
        acceptable_blows=acceptable,
        repeatable=repeatable,
        complete=finished or len(blows) >= MOST_BLOWS,
        advice=_next_step(verdicts, acceptable, finished, judged),
        best=best,
        verdicts=verdicts,
    )


def _gaps_l(largest_l: float, age_y: float) -> tuple[float, ...]:
    if age_y >= YOUNG_UNDER_Y:
        return _GAPS_L
    return tuple(max(gap_l, _YOUNG_GAP_OF_LARGEST * largest_l) for gap_l in _YOUNG_GAPS_L)


def _within(larger_l: float, smaller_l: float, gap_l: float) -> bool:
    return round(larger_l - smaller_l - gap_l, 6) <= 0


def _verdicts(blows: Sequence[Blow], age_y: float) -> list[Verdict]:
    verdicts = []
    largest_l: float | None = None
    for blow in blows:
        faults = list(blow.faults)
        # Lungs that cannot hold a plateau count as empty when they match an earlier FVC.
        if (
            "no_plateau" in faults
            and largest_l is not None
            and _within(largest_l, blow.value["FVC"], _gaps_l(largest_l, age_y)[0])
        ):
            faults.remove("no_plateau")
        usable = {name: not any(name in _FAULTS[f][1] for f in faults) for name in GRADED}
        if usable["FVC"]:
            largest_l = max(largest_l or 0, blow.value["FVC"])
        advice = list(dict.fromkeys(_FAULTS[fault][2] for fault in blow.faults))
        acceptable = {name: not spoils(faults, name) for name in GRADED}
        verdicts.append(Verdict(acceptable, usable, advice or ["Good blow."]))
    return verdicts


def _grade(blows: Sequence[Blow], verdicts: Sequence[Verdict], name: str, age_y: float) -> str:
    pairs = zip(blows, verdicts, strict=True)
    litres = sorted((blow.value[name] for blow, v in pairs if v.acceptable[name]), reverse=True)
    if not litres:
        return "U" if any(verdict.usable[name] for verdict in verdicts) else "F"
    if len(litres) > 1:
        letters = "ACD" if len(litres) >= BLOWS_WANTED else "BCD"
        for letter, gap_l in zip(letters, _gaps_l(litres[0], age_y), strict=True):
            if _within(litres[0], litres[1], gap_l):
                return letter
    return "E"


def _next_step(
    verdicts: Sequence[Verdict], acceptable: int, finished: bool, judged: bool
) -> list[str]:
    if finished:
        return ["The test is complete. Well done."]
    if len(verdicts) >= MOST_BLOWS:
        return ["That is enough for today: more blows would only tire you."]
    if not judged:
        return verdicts[-1].advice
    wanted = BLOWS_WANTED - acceptable
    if wanted > 0:
        more = "1 more good blow is" if wanted == 1 else f"{wanted} more good blows are"
        return [*verdicts[-1].advice, f"Rest, then blow again: {more} needed."]
    again = "Your best blows differ. Fill your lungs completely and blow once more."
    return [*verdicts[-1].advice, again]
