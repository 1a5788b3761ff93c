"""One judging of one patient: where to start reading, and what to remember. It does no I/O."""

from collections import deque
from collections.abc import Iterable, Sequence

from respinos_core.alerting.marks import GRACE_S, ON_TIME_S
from respinos_core.alerting.reconcile import Reconciler, ends_at
from respinos_core.clinical.episodes import RECOVERY_S, Tracker
from respinos_core.clinical.limits import rules_for
from respinos_core.store.base import Doc
from respinos_core.store.readings import Reading
from respinos_core.store.watches import Verdict

# The checkpoint trails the newest reading by more than an unmarked reading can be late.
_TRAIL_S = ON_TIME_S + 5.0
_REVISIT_S = 10.0
_INSTANT_S = 0.001


def resume_from(watch: Doc, patient: Doc) -> tuple[float, Doc | None]:
    """The time to read from, with the checkpoint if no changed reading lies before it."""
    checkpoint, dirty_from = watch.get("checkpoint"), watch.get("judging_from")
    if checkpoint and (dirty_from is None or dirty_from >= checkpoint["from"]):
        return checkpoint["from"], checkpoint
    # A breach that began longer ago than its delay has its alert, which `Case` goes back to.
    delay_s = max(rule.delay_s for rule in rules_for(patient.get("limits")).values())
    return (dirty_from or watch["claimed_until"]) - delay_s - 1, None


class Case:
    def __init__(self, watch: Doc, patient: Doc, stored: Sequence[Doc], now: float) -> None:
        self.patient_id: str = patient["_id"]
        self._now = now
        start, checkpoint = resume_from(watch, patient)
        self._kinds: list[tuple[Tracker, float, list[Doc]]] = []
        for kind, rule in rules_for(patient.get("limits")).items():
            own = [alert for alert in stored if alert["kind"] == kind and "anchor" in alert]
            running = [a for a in own if not a["withdrawn"] and ends_at(a) >= start]
            starts = [] if checkpoint else [alert["started_at"].timestamp() for alert in running]
            cuts = [ends_at(alert) for alert in running if alert["resolved_by"]]
            tracker = Tracker(rule, cuts, checkpoint and checkpoint["states"].get(kind))
            self._kinds.append((tracker, min([start, *starts]), own))
        self.start = min(start for _, start, _ in self._kinds)
        self._checkpoint_from = start
        self._trail: deque[Reading] = deque()

    def feed(self, in_time_order: Iterable[Reading]) -> None:
        for reading in in_time_order:
            self._trail.append(reading)
            settled = min(reading.ts, self._now) - _TRAIL_S
            self._checkpoint_from = max(self._checkpoint_from, round(settled, 3))
            while self._trail and self._trail[0].ts < self._checkpoint_from:
                self._track(self._trail.popleft())

    def conclude(self, reconciler: Reconciler) -> Verdict:
        states = {tracker.rule.kind: tracker.state() for tracker, _, _ in self._kinds}
        for reading in self._trail:
            self._track(reading)
        dues, last_end = [], 0.0
        for tracker, start, own in self._kinds:
            tracker.finish(self._now)
            if tracker.episodes or own:
                reconciler.reconcile(self.patient_id, tracker, start, own)
            last_end = max([last_end, *(episode.resolved_at or 0 for episode in tracker.episodes)])
            if (opens_at := tracker.due_at()) is not None:
                dues.append(opens_at + GRACE_S)
            if tracker.current is not None:
                dues.append(self._now + self._wait_s(tracker))
        if last_end > self._now - _TRAIL_S:
            dues.append(self._now + _REVISIT_S)
        checkpoint = {"from": self._checkpoint_from, "states": states} if dues else None
        return Verdict(self.patient_id, checkpoint, min(dues, default=None), last_end)

    def _track(self, reading: Reading) -> None:
        for tracker, start, _ in self._kinds:
            if reading.ts > start - _INSTANT_S / 2:
                tracker.feed(reading.ts, reading.values, reading.breaches)

    def _wait_s(self, tracker: Tracker) -> float:
        """Sooner when the next few readings would complete a recovery."""
        if tracker.normal_s is None or self._now - tracker.last_at > _TRAIL_S:
            return _REVISIT_S
        left_s = RECOVERY_S - tracker.normal_s - (self._now - tracker.last_at)
        return min(max(left_s, 0.5), _REVISIT_S)
