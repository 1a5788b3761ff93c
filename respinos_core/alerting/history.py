"""Records the episodes of an imported past. They tell nobody and touch no present alert."""

from collections.abc import Iterable

from respinos_core.alerting import lifecycle
from respinos_core.alerting.reconcile import episode_fields
from respinos_core.clinical.episodes import Tracker
from respinos_core.clinical.limits import DEFAULT_RULES, MAX_DELAY_S
from respinos_core.clock import to_datetime
from respinos_core.store import alerts
from respinos_core.store.base import Doc, derived_id
from respinos_core.store.readings import Reading


class PastEpisodes:
    def __init__(self, patient_id: str, record_id: str) -> None:
        self._patient_id, self._record_id = patient_id, record_id
        self._trackers = [Tracker(rule) for rule in DEFAULT_RULES.values()]

    def feed(self, in_time_order: Iterable[Reading]) -> None:
        for reading in in_time_order:
            for tracker in self._trackers:
                tracker.feed(reading.ts, reading.values, reading.breaches)

    def alerts(self) -> list[Doc]:
        """An episode that the file leaves open ends with the file."""
        found = []
        for tracker in self._trackers:
            tracker.finish(tracker.last_at + MAX_DELAY_S + 1)
            owner = self._patient_id, tracker.rule.kind
            for episode in tracker.episodes:
                end = to_datetime(episode.resolved_at or max(tracker.last_at, episode.opened_at))
                fields = {**episode_fields(tracker.rule, episode), **lifecycle.resolved(end)}
                alert_id = derived_id(*owner, "imported", episode.started_at)
                found.append(
                    alerts.new(alert_id, *owner, past=True, record_id=self._record_id, **fields)
                )
        return found
