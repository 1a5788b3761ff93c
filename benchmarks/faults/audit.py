"""Compares the store with what was measured, and the alerts with those of a calm run."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from benchmarks.faults.cluster import Cluster
from benchmarks.faults.fleet import Bed, Fleet
from respinos_core.clinical.limits import DEFAULT_RULES, DELAY_S
from respinos_core.protocol.topics import EVENTS, SPIROMETRY, VITALS

_WIRE = {"spo2": "SP02", "hr": "HR", "rr": "RR", "temperature": "T", "ptt_ms": "PTT"}
_STORED = ("s", "h", "r", "c", "w")
_ALERT_FACTS = ("kind", "started_at", "opened_at", "resolved_at", "severity", "value")
_A_POST = 500

Fact = tuple[Any, ...]


@dataclass(frozen=True)
class Finding:
    what: str
    expected: int
    missing: list[Fact]
    extra: list[Fact]

    @property
    def holds(self) -> bool:
        return not self.missing and not self.extra


class Audit:
    """Make it after the fleet has finished. `received` are the webhook's messages."""

    def __init__(self, cluster: Cluster, fleet: Fleet, received: list[dict[str, str]]) -> None:
        self._db, self._fleet, self._received = cluster.db, fleet, received
        self._twins = {}
        for place, bed in enumerate(fleet.beds):
            twin = self._twins[bed.patient_id] = fleet.admit(f"Calm {place}", bed.limits).patient_id
            bodies = sorted(bed.bodies(VITALS), key=lambda body: _ms(body["ts"]))
            for start in range(0, len(bodies), _A_POST):
                part = {"readings": bodies[start : start + _A_POST]}
                cluster.api.admin.post(f"/patients/{twin}/readings", json=part).raise_for_status()
        newest_ms = max(_ms(body["ts"]) for bed in fleet.beds for body in bed.bodies(VITALS))
        self._last_due = newest_ms / 1000 + DELAY_S + 1

    def is_settled(self) -> bool:
        """Whether the last breach has had its delay, and no judging or telling is under way."""
        waiting = [{field: {"$exists": True}} for field in ("dirty_from", "claim")]
        return time.time() > self._last_due and not (
            self._db.watches.find_one({"$or": [*waiting, {"due_at": {"$lte": self._last_due}}]})
            or self._db.alerts.find_one({"untold": True})
        )

    def findings(self) -> list[Finding]:
        expected: dict[str, Counter[Fact]] = defaultdict(Counter)
        found: dict[str, Counter[Fact]] = defaultdict(Counter)
        for place, bed in enumerate(self._fleet.beds):
            for compare in (self._readings, self._records, self._alerts, self._notices):
                for what, should_be, are in compare(bed):
                    expected[what].update((place, *fact) for fact in should_be)
                    found[what].update((place, *fact) for fact in are)
        return [
            Finding(
                what,
                facts.total(),
                [*(facts - found[what]).elements()],
                [*(found[what] - facts).elements()],
            )
            for what, facts in expected.items()
        ]

    def _readings(self, bed: Bed) -> Iterator[tuple[str, Iterable[Fact], Iterable[Fact]]]:
        stored = [
            (_ms(doc["t"]), *map(doc.get, _STORED))
            for doc in self._db.readings.find({"p": bed.patient_id})
        ]
        measured = [
            (_ms(body["ts"]), *map(body["payload"].get, _WIRE.values()))
            for body in bed.bodies(VITALS)
        ]
        yield "readings", measured, stored
        # The journal owes nothing to the outbox, but a kill can cost it a line.
        journal = [tuple(map(values.get, _WIRE)) for values in bed.journal]
        yield "readings in the journals", journal, _among(journal, [fact[1:] for fact in stored])

    def _records(self, bed: Bed) -> Iterator[tuple[str, Iterable[Fact], Iterable[Fact]]]:
        records = list(self._db.records.find({"patient_id": bed.patient_id}))
        events = [body["event"] for body in bed.bodies(EVENTS)]
        yield (
            "monitoring sessions",
            [(_ms(event["started_at"]),) for event in events if event.get("mode") == "monitoring"],
            [(_ms(record["started_at"]),) for record in records if record["kind"] == "monitoring"],
        )
        blows = [(body["value"]["session"], _ms(body["ts"])) for body in bed.bodies(SPIROMETRY)]
        tests = [record for record in records if record["kind"] == "spirometry"]
        yield "spirometry tests", {blow[:1] for blow in blows}, [(t["session"],) for t in tests]
        yield "blows", blows, [(t["session"], _ms(b["ts"])) for t in tests for b in t["blows"]]

    def _alerts(self, bed: Bed) -> Iterator[tuple[str, Iterable[Fact], Iterable[Fact]]]:
        calm, faulty = (
            list(self._db.alerts.find({"patient_id": patient_id, "withdrawn": False}))
            for patient_id in (self._twins[bed.patient_id], bed.patient_id)
        )
        yield "limit alerts", _limit_facts(calm), _limit_facts(faulty)
        events = [(body["event"], _ms(body["ts"])) for body in bed.bodies(EVENTS)]
        yield (
            "apnoea alerts",
            [(ts,) for event, ts in events if event["kind"] == "apnoea" and event["active"]],
            [(_ms(alert["started_at"]),) for alert in faulty if alert["kind"] == "apnoea"],
        )
        last = {event["kind"]: event["active"] for event, _ in events}
        yield (
            "device alerts left open",
            [(kind,) for kind in ("apnoea", "probe_off") if last.get(kind)],
            [
                (a["kind"],)
                for a in faulty
                if a["kind"] not in DEFAULT_RULES and not a["resolved_at"]
            ],
        )

    def _notices(self, bed: Bed) -> Iterator[tuple[str, Iterable[Fact], Iterable[Fact]]]:
        theirs = {"patient_id": bed.patient_id}
        alerts = {alert["_id"]: alert for alert in self._db.alerts.find(theirs)}
        inbox = list(self._db.notifications.find({**theirs, "user_id": self._fleet.nurse_id}))
        standing = {key: alert for key, alert in alerts.items() if not alert["withdrawn"]}
        # An alert that is withdrawn before it has spoken stays quiet.
        told = [entry for entry in inbox if entry["alert_id"] in standing]
        yield (
            "inbox entries",
            [(key,) for key, alert in standing.items() for _ in range(alert["voice"])],
            [(entry["alert_id"],) for entry in told],
        )
        kinds = {(alert["kind"],) for alert in standing.values()}
        heard_of = [(alerts[e["alert_id"]]["kind"],) for e in inbox if e["alert_id"] in alerts]
        yield "kinds of alert told of", kinds, _among(kinds, heard_of)
        letters = [(entry["title"], entry["text"]) for entry in told]
        posted = [(message["title"], message["message"]) for message in self._received]
        yield "webhook messages", letters, _among(letters, posted)


def _among(wanted: Iterable[Fact], found: Iterable[Fact]) -> Iterable[Fact]:
    """For facts of which more are no fault."""
    return (Counter(wanted) & Counter(found)).elements()


def _limit_facts(alerts: Iterable[dict[str, Any]]) -> list[Fact]:
    return [tuple(a[name] for name in _ALERT_FACTS) for a in alerts if a["kind"] in DEFAULT_RULES]


def _ms(when: datetime | str | float) -> int:
    if isinstance(when, str):
        when = datetime.fromisoformat(when)
    return round(1000 * (when.timestamp() if isinstance(when, datetime) else when))
