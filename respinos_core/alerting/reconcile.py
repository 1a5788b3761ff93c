"""Makes stored alerts agree with the episodes that the readings show. It does no I/O."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from respinos_core.alerting import lifecycle
from respinos_core.clinical import paging
from respinos_core.clinical.episodes import SUSTAINED_S, Episode, Sign, Tracker
from respinos_core.clinical.limits import Rule, describe
from respinos_core.clock import to_datetime
from respinos_core.settings import Settings
from respinos_core.store import alerts
from respinos_core.store.base import Doc, derived_id

_MAX_COVERED = 200


@dataclass
class Plan:
    inserts: list[Doc] = field(default_factory=list)
    revisions: list[tuple[Doc, Doc, Doc | None]] = field(default_factory=list)
    """The alert as it was read, the fields to set, and a line for its history."""


def ends_at(alert: Doc) -> float:
    """The time of the last reading that belongs to the alert."""
    end = alert.get("cut_at") or alert["resolved_at"]
    return end.timestamp() if end else float("inf")


def episode_fields(rule: Rule, episode: Episode) -> Doc:
    return {
        "started_at": to_datetime(episode.started_at),
        "opened_at": to_datetime(episode.opened_at),
        "last_breach_at": to_datetime(episode.last_breach_at),
        "value": episode.held,
        "limit": episode.limit,
        "severity": rule.severity(episode.held, episode.limit),
        "detail": describe(rule, episode.held, episode.limit),
    }


@dataclass(frozen=True)
class Reconciler:
    """Adds to `plan` what one round of judging has to write."""

    settings: Settings
    now: datetime
    plan: Plan = field(default_factory=Plan)

    def reconcile(
        self, patient_id: str, tracker: Tracker, start: float, stored: Sequence[Doc]
    ) -> None:
        """`tracker` has seen the readings from `start` on; `stored` are the alerts of its kind."""
        unmatched = [alert for alert in stored if ends_at(alert) >= start]
        pairs = _pair(tracker.episodes, unmatched)
        gone = {alert["_id"] for alert in unmatched if not alert["resolved_by"]}
        known = {a["_id"]: a for a in stored if not a["withdrawn"] and a["_id"] not in gone}
        for episode, alert in pairs:
            before = alert or _blank(patient_id, tracker.rule, episode)
            others = [other for key, other in known.items() if key != before["_id"]]
            after, action = self._follow(before, tracker, episode, others)
            known[after["_id"]] = after
            if alert is None:
                self.plan.inserts.append(after)
            elif changes := {key: new for key, new in after.items() if alert.get(key) != new}:
                line = lifecycle.entry(self.now, action) if action else None
                self.plan.revisions.append((alert, changes, line))
        # Late readings have shown these to be a spike, or part of another episode.
        for alert in unmatched:
            if alert["_id"] in gone and not alert["withdrawn"]:
                withdrawn = {**lifecycle.resolved(self.now), "withdrawn": True, "untold": False}
                self.plan.revisions.append(
                    (alert, withdrawn, lifecycle.entry(self.now, "withdrawn"))
                )

    def _follow(
        self, before: Doc, tracker: Tracker, episode: Episode, others: Sequence[Doc]
    ) -> tuple[Doc, str | None]:
        """The alert as the episode leaves it, and the word for what happened to it."""
        alert = {**before, **episode_fields(tracker.rule, episode), "withdrawn": False}
        if before["resolved_by"]:
            return alert, None
        action = None
        if episode.resolved_at is not None:
            alert |= lifecycle.resolved(to_datetime(episode.resolved_at))
            action = None if before["resolved_at"] else "resolved"
        elif before["resolved_at"]:
            action, seen = "reopened", bool(before["acknowledged_at"])
            alert |= {"state": "acknowledged" if seen else "open", "resolved_at": None}
            if before["paged"] and not seen:
                alert["due_at"] = self.now + lifecycle.patience(self.settings, alert["severity"])
        spoke = self._speak(alert, tracker, episode, others)
        return alert, spoke or action

    def _speak(
        self, alert: Doc, tracker: Tracker, episode: Episode, others: Sequence[Doc]
    ) -> str | None:
        long_ago = self.now.timestamp() - episode.last_breach_at > SUSTAINED_S
        over = episode.resolved_at is not None or (long_ago and tracker.normal_s is not None)
        # Readings filled in before an alert's own beginning are no news about it.
        anchor = alert["anchor"].timestamp()
        while episode.signs and episode.signs[0].at < anchor:
            episode.signs.popleft()
        # Being told of a past episode is no page, so it covers nothing that is happening now.
        own = _covered([alert]) if over or not alert["past"] else []
        heard = _covered([other for other in others if over or not other["past"]])
        if not over and not episode.signs:
            return None
        decision = paging.decide(tracker.rule, episode, own, heard)
        told_as_past = alert["past"] and alert["voice"]
        alert["past"] = over and (alert["past"] or "covered" not in alert)
        alert["covered"] = [list(sign) for sign in decision.covered[-_MAX_COVERED:]]
        if decision.reason is None or (over and told_as_past):
            return None
        if over:
            alert |= lifecycle.told(alert, "past")
            return None
        alert |= lifecycle.paged(self.settings, alert, decision.reason, self.now)
        return decision.reason


def _pair(episodes: Sequence[Episode], unmatched: list[Doc]) -> list[tuple[Episode, Doc | None]]:
    """Give each episode its alert, taking it out of `unmatched`.

    An alert stays with the reading that began it, so today's alert keeps its identity and its
    acknowledgement while a backfill joins it to an earlier episode and then parts them again.
    """
    found: dict[int, Doc] = {}
    for first, last in (("anchor", "anchor"), ("started_at", "last_breach_at")):
        for place, episode in enumerate(episodes):
            if place in found or not unmatched:
                continue
            begin, end = to_datetime(episode.started_at), to_datetime(episode.last_breach_at)
            if inside := [a for a in unmatched if a[first] <= end and a[last] >= begin]:
                found[place] = max(inside, key=_precedence)
                unmatched.remove(found[place])
    return [(episode, found.get(place)) for place, episode in enumerate(episodes)]


def _precedence(alert: Doc) -> tuple[bool, bool, datetime]:
    return bool(alert["resolved_by"]), not alert["withdrawn"], alert["anchor"]


def _blank(patient_id: str, rule: Rule, episode: Episode) -> Doc:
    anchor = to_datetime(episode.started_at)
    alert_id = derived_id(patient_id, rule.kind, anchor.isoformat())
    return alerts.new(alert_id, patient_id, rule.kind, anchor=anchor)


def _covered(told: Sequence[Doc]) -> list[Sign]:
    return [Sign(*sign) for alert in told for sign in alert.get("covered", ())]
