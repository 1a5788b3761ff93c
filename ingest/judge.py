"""Judges the patients who are due, from their stored readings, and writes the alerts."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta

from ingest import metrics
from respinos_core import clock
from respinos_core.alerting import telling
from respinos_core.alerting.case import Case, resume_from
from respinos_core.alerting.reconcile import Reconciler
from respinos_core.backend import Backend
from respinos_core.clinical.paging import COVER_S
from respinos_core.store import alerts, patients, readings, watches
from respinos_core.store.base import Doc
from respinos_core.store.watches import Mark, Verdict

log = logging.getLogger(__name__)

_PATIENTS_A_ROUND = 100
# Past either of these, patients are judged apart, so that a long history delays nobody else.
_READINGS_A_ROUND = 8_000
_LONG_S = 900.0
_APART_AT_ONCE = 2


class Judge:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._apart: set[asyncio.Task[None]] = set()
        self._turns = asyncio.Semaphore(_APART_AT_ONCE)

    async def round(self) -> bool:
        """Judge some who are due; true if more may be waiting."""
        db = self._backend.db
        claimed = await watches.claim_due(db, time.time(), _PATIENTS_A_ROUND)
        if not claimed:
            return False
        now = time.time()
        known = {
            doc["_id"]: doc for doc in await patients.get_many(db, [w["_id"] for w in claimed])
        }
        watched = [watch for watch in claimed if watch["_id"] in known]
        await watches.forget(db, [watch["_id"] for watch in claimed if watch["_id"] not in known])
        if not watched:
            return True
        starts = {w["_id"]: clock.to_datetime(resume_from(w, known[w["_id"]])[0]) for w in watched}
        stored: dict[str, list[Doc]] = defaultdict(list)
        for alert in await alerts.reaching(db, starts, timedelta(seconds=COVER_S)):
            stored[alert["patient_id"]].append(alert)
        brief: list[Case] = []
        long: list[Case] = []
        for watch in watched:
            case = Case(watch, known[watch["_id"]], stored[watch["_id"]], now)
            fresh = watch["judging_from"] is None or case.start > now - _LONG_S
            (brief if fresh else long).append(case)
        claim = claimed[0]["claim"]
        if brief:
            starts_s = {case.patient_id: case.start for case in brief}
            found = await readings.live_since(db, starts_s, _READINGS_A_ROUND)
            if found is None:
                long += brief
            else:
                for case in brief:
                    case.feed(found[case.patient_id])
                await self._conclude(claim, brief)
        if long:
            task = asyncio.create_task(self._judge_apart(claim, long))
            self._apart.add(task)
            task.add_done_callback(self._apart.discard)
        return len(claimed) == _PATIENTS_A_ROUND

    async def stop(self) -> None:
        for task in self._apart:
            task.cancel()
        await asyncio.gather(*self._apart, return_exceptions=True)

    async def _judge_apart(self, claim: str, cases: Sequence[Case]) -> None:
        work = asyncio.gather(*(self._judge_one(claim, case) for case in cases))
        try:
            while not (await asyncio.wait([work], timeout=watches.CLAIM_S / 3))[0]:
                await watches.extend(
                    self._backend.db, claim, [c.patient_id for c in cases], time.time()
                )
            work.result()
        except Exception:
            log.exception("judging failed; it is done again when the claim runs out")
        finally:
            work.cancel()

    async def _judge_one(self, claim: str, case: Case) -> None:
        async with self._turns:
            async for run in readings.stream_live(self._backend.db, case.patient_id, case.start):
                case.feed(run)
            await self._conclude(claim, [case])

    async def _conclude(self, claim: str, cases: Sequence[Case]) -> None:
        db, reconciler = self._backend.db, Reconciler(self._backend.settings, clock.now())
        verdicts: list[Verdict] = [case.conclude(reconciler) for case in cases]
        plan = reconciler.plan
        present = await alerts.insert(db, plan.inserts)
        await alerts.revise(db, plan.revisions)
        opened = [alert for place, alert in enumerate(plan.inserts) if place not in present]
        visible = [alert["_id"] for alert, changes, _ in plan.revisions if alerts.shows(changes)]
        revised = await alerts.get_many(db, visible) if visible else []
        for alert in opened:
            if not alert["past"]:
                metrics.ALERT_DELAY.observe(max(time.time() - alert["opened_at"].timestamp(), 0))
        await telling.publish(self._backend, [*opened, *revised])
        if not await watches.release(db, claim, verdicts):
            # Another worker took over meanwhile, and what was just written may be out of date.
            await watches.mark(db, {c.patient_id: Mark(c.start, time.time()) for c in cases})
