"""Which signs are worth calling a person for. Every episode is recorded whatever this says."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from respinos_core.clinical.episodes import SUSTAINED_S, Episode, Sign
from respinos_core.clinical.limits import Rule

# A night, or a shift: after this, the same trouble is news again.
COVER_S = 10 * 3600.0
# About one sleep cycle. After this long without a sustained breach, the next is a new spell.
SPELL_GAP_S = 90 * 60.0

Reason = Literal["opened", "worse", "sustained"]


class Decision(NamedTuple):
    reason: Reason | None
    """Why to page now; None to stay quiet."""
    covered: list[Sign]
    """This episode's signs that people know of, to be kept with its alert."""


def decide(rule: Rule, episode: Episode, own: Sequence[Sign], others: Sequence[Sign]) -> Decision:
    """Judge an episode's signs against the `covered` of its own alert, and of other alerts.

    A brief dip is quiet when a page within `COVER_S` told of one about as deep. Five sustained
    minutes are quiet only while a sustained spell that people know of goes on, so a dip or an
    artefact earlier in the night can never hide a real decline.
    """
    covered = list(own)
    reason: Reason | None = None
    for sign in episode.signs:
        known = [*covered, *(told for told in others if told.at <= sign.at)]
        if not sign.sustained:
            if _cover(rule, known, sign, COVER_S) is None:
                recent = any(sign.at - told.at <= COVER_S for told in known)
                reason = "opened" if reason == "opened" or not recent else "worse"
                covered.append(sign)
            continue
        spell = _cover(rule, [told for told in known if told.sustained], sign, SPELL_GAP_S)
        if spell is None:
            if _cover(rule, covered, sign, SUSTAINED_S) is None:
                reason = reason or "sustained"
            covered.append(sign)
        elif sign.at - spell.at > SPELL_GAP_S / 10:
            # The spell keeps the value that was told, so a slow slide still adds up to a page.
            covered.append(spell._replace(at=sign.at))
    return Decision(reason, covered)


def _cover(rule: Rule, known: Iterable[Sign], sign: Sign, within_s: float) -> Sign | None:
    """The newest known sign that is near enough in time, and about as bad."""
    covering = (
        told
        for told in known
        if abs(sign.at - told.at) <= within_s
        and rule.excess(sign.value, told.value) < rule.step
        and not (_critical(rule, sign) and not _critical(rule, told))
    )
    return max(covering, default=None)


def _critical(rule: Rule, sign: Sign) -> bool:
    return rule.severity(sign.value, sign.limit) == "critical"
