"""Turns one vital sign's readings, in time order, into episodes of breach.

A value is *held* when no better reading follows it within the delay. The first held breach opens
an episode, so a lone spike in a stream is quiet and a single spot check is not; and the same test
keeps a spike from making an open episode look worse than it is.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from respinos_core.clinical.limits import Rule

RECOVERY_S = 60.0
# The most that the gap between two normal readings counts toward recovery: silence resolves
# nothing, yet a patient who only takes spot checks recovers at the third normal one.
LONGEST_STEP_S = 30.0
SUSTAINED_S = 300.0
# Readings that all lie this many steps past the limit count as sustained sooner.
_GRAVE_STEPS, _GRAVE_S = 2, 60.0
# More signs than fit in the time for which a page covers them.
_MAX_SIGNS = 5_000
# Times are whole milliseconds; this absorbs the error of floats that hold them.
_ROUNDING_S = 1e-4


class Sign(NamedTuple):
    """Evidence of how bad an episode is: a held value, or one that was sustained."""

    at: float
    value: float
    limit: float
    sustained: bool = False


class _Rung(NamedTuple):
    """Every reading from `since` on has been at least as bad as `value`."""

    since: float
    value: float
    limit: float
    due: float


@dataclass(slots=True)
class Episode:
    started_at: float
    opened_at: float
    limit: float
    held: float
    """The worst held value."""
    last_breach_at: float
    resolved_at: float | None = None
    signs: deque[Sign] = field(default_factory=lambda: deque(maxlen=_MAX_SIGNS))


class Tracker:
    """Follows one rule. `cuts` are the times after which a person declared an episode over."""

    def __init__(self, rule: Rule, cuts: Iterable[float] = (), state: Any = None) -> None:
        self.rule = rule
        self.episodes: list[Episode] = []
        self.current: Episode | None = None
        self.normal_s: float | None = None
        """How long readings have been normal; None when the last one breached."""
        self.last_at = 0.0
        self._cuts = sorted(cuts)
        self._ladder: list[_Rung] = []
        self._block: list[float] = []  # start, sum, count and limit of the current five minutes
        self._grave: list[float] = []  # start and best value of a run far past the limit
        if state:
            episode, self.normal_s, self.last_at, ladder, block, grave = state
            self._ladder, self._block = [_Rung(*rung) for rung in ladder], list(block)
            self._grave = list(grave)
            if episode:
                self._begin(Episode(*episode))

    def state(self) -> Any:
        """Plain lists from which a new tracker goes on exactly; None when nothing is going on."""
        if not (now := self.current) and not self._ladder:
            return None
        episode = now and [now.started_at, now.opened_at, now.limit, now.held, now.last_breach_at]
        ladder = [list(rung) for rung in self._ladder]
        return [episode, self.normal_s, self.last_at, ladder, [*self._block], [*self._grave]]

    def feed(
        self, at: float, values: Mapping[str, float], breaches: Mapping[str, Sequence[float]]
    ) -> None:
        """Take a reading; `breaches` has the limit and delay of each rule that it breaches."""
        value, breach = values.get(self.rule.vital), breaches.get(self.rule.kind)
        if value is None:
            return
        if self._cuts or self._ladder:
            self._pass_time(at)
        if self.current is not None:
            self._average(self.current, at, value, breach)
        if breach is None:
            self._ladder.clear()
            if self.current is not None:
                self._recover(self.current, at)
        else:
            self._climb(at, value, *breach)
        self._time_grave(at, value, breach)
        self.last_at = at

    def finish(self, now: float) -> None:
        """Let the time up to `now` pass with no further reading."""
        self._pass_time(now)
        # A patient last seen in breach counts as still in it.
        if self.current is not None and self.normal_s is None:
            self._close_block(self.current, now)

    def due_at(self) -> float | None:
        """When a waiting breach would open an episode, or make the open one worse."""
        held = self.current.held if self.current else None
        worse = (r for r in self._ladder if held is None or self.rule.excess(r.value, held) > 0)
        return min((rung.due for rung in worse), default=None)

    def _pass_time(self, now: float) -> None:
        self._confirm(now)
        while self._cuts and self._cuts[0] < now:
            cut = self._cuts.pop(0)
            if self.current is not None and self.current.started_at <= cut:
                self._ladder.clear()
                self._end(self.current, cut)

    def _confirm(self, now: float) -> None:
        while self._ladder and self._ladder[0].due + _ROUNDING_S < now:
            since, value, limit, due = self._ladder.pop(0)
            episode = self.current or self._begin(Episode(since, due, limit, value, self.last_at))
            if self.rule.excess(value, episode.held) > 0:
                episode.held, episode.limit = value, limit
            episode.signs.append(Sign(due, value, limit))

    def _climb(self, at: float, value: float, limit: float, delay_s: float) -> None:
        since = at
        while self._ladder and self.rule.excess(self._ladder[-1].value, value) >= 0:
            since = self._ladder.pop().since
        self._ladder.append(_Rung(since, value, limit, since + delay_s))
        self.normal_s = None
        if self.current is not None:
            self.current.last_breach_at = at

    def _recover(self, episode: Episode, at: float) -> None:
        step_s = min(at - self.last_at, LONGEST_STEP_S)
        self.normal_s = 0.0 if self.normal_s is None else self.normal_s + step_s
        if self.normal_s + _ROUNDING_S >= RECOVERY_S:
            self._end(episode, at)

    def _average(
        self, episode: Episode, at: float, value: float, breach: Sequence[float] | None
    ) -> None:
        self._close_block(episode, at)
        start, total, count, limit = self._block or (at, 0.0, 0, episode.limit)
        self._block = [start, total + value, count + 1, breach[0] if breach else limit]

    def _close_block(self, episode: Episode, now: float) -> None:
        if self._block and now - self._block[0] >= SUSTAINED_S:
            start, total, count, limit = self._block
            self._block = []
            if self.rule.excess(total / count, limit) >= 0:
                mean = round(total / count, 1)
                episode.signs.append(Sign(start + SUSTAINED_S, mean, limit, sustained=True))

    def _time_grave(self, at: float, value: float, breach: Sequence[float] | None) -> None:
        if breach is None or self.rule.excess(value, breach[0]) < _GRAVE_STEPS * self.rule.step:
            self._grave = []
            return
        since, best = self._grave or (at, value)
        best = value if self.rule.excess(value, best) < 0 else best
        self._grave = [since, best]
        if at - since >= _GRAVE_S and self.current is not None:
            self.current.signs.append(Sign(at, best, breach[0], sustained=True))
            self._grave = []

    def _begin(self, episode: Episode) -> Episode:
        self.current = episode
        self.episodes.append(episode)
        self._block = self._block or [episode.started_at, episode.held, 1, episode.limit]
        return episode

    def _end(self, episode: Episode, at: float) -> None:
        episode.resolved_at = at
        self.current, self.normal_s, self._block, self._grave = None, None, [], []
