"""Judges the patients who are due, from their stored readings, and writes the alerts."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from ingest import metrics
from ingest.retry import until_stored
from respinos_core import clock
from respinos_core.alerting import telling
from respinos_core.alerting.case import Case, resume_from
from respinos_core.alerting.reconcile import Plan, Reconciler
from respinos_core.backend import Backend
from respinos_core.clinical.paging import COVER_S
from respinos_core.store import alerts, patients, readings, watches
from respinos_core.store.base import Doc, StoreUnavailable
from respinos_core.store.watches import Mark, Verdict

log = logging.getLogger(__name__)

_PATIENTS_A_ROUND = 100
# Past either of these, patients are judged apart, so that a long history delays nobody else.
_READINGS_A_ROUND = 8_000
_LONG_S = 900.0
_APART_AT_ONCE = 2
_AGAIN_S = 0.05


class Judge:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._apart: set[asyncio.Task[None]] = set()
        self._turns = asyncio.Semaphore(_APART_AT_ONCE)

    async def round(self) -> bool:
        """Judge some who are due; true if more may be waiting."""
        db = self._backend.db
        claimed_at = time.time()
        claimed = await watches.claim_due(db, claimed_at, _PATIENTS_A_ROUND)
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
        for alert in await self._alerts_since(starts):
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
                await self._conclude(claim, claimed_at, brief)
        if long:
            task = asyncio.create_task(self._judge_apart(claim, claimed_at, long))
            self._apart.add(task)
            task.add_done_callback(self._apart.discard)
        return len(claimed) == _PATIENTS_A_ROUND

    async def stop(self) -> None:
        for task in self._apart:
            task.cancel()
        await asyncio.gather(*self._apart, return_exceptions=True)

    async def _judge_apart(self, claim: str, claimed_at: float, cases: Sequence[Case]) -> None:
        work = asyncio.gather(*(self._judge_one(claim, claimed_at, case) for case in cases))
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

    async def _judge_one(self, claim: str, claimed_at: float, case: Case) -> None:
        async with self._turns:
            async for run in readings.stream_live(self._backend.db, case.patient_id, case.start):
                case.feed(run)
            await self._conclude(claim, claimed_at, [case])

    async def _conclude(self, claim: str, claimed_at: float, cases: Sequence[Case]) -> None:
        db, reconciler = self._backend.db, Reconciler(self._backend.settings, clock.now())
        verdicts: list[Verdict] = [case.conclude(reconciler) for case in cases]
        again = {case.patient_id: Mark(case.start, time.time() + _AGAIN_S) for case in cases}
        # After a stall another worker may have judged these patients, from newer readings.
        stalled = time.time() - claimed_at > watches.CLAIM_S / 2
        if stalled and not await watches.extend(db, claim, again, time.time()):
            return
        try:
            if not await self._write(reconciler.plan):
                await watches.mark(db, again)
            if await watches.release(db, claim, verdicts):
                return
        except StoreUnavailable:
            log.warning("judging was cut short by the database, and is done again")
        # Another worker may have taken over, and then what was just written is out of date.
        await until_stored(watches.mark, db, again)

    async def _write(self, plan: Plan) -> bool:
        """False if an alert had changed since it was read, so that the plan does not fit it."""
        db = self._backend.db
        present = await alerts.insert(db, plan.inserts)
        fitted = await alerts.revise(db, plan.revisions)
        opened = [alert for place, alert in enumerate(plan.inserts) if place not in present]
        visible = [alert["_id"] for alert, changes, _ in plan.revisions if alerts.shows(changes)]
        revised = await alerts.get_many(db, visible) if visible else []
        for alert in opened:
            if not alert["past"]:
                metrics.ALERT_DELAY.observe(max(time.time() - alert["opened_at"].timestamp(), 0))
        await telling.publish(self._backend, [*opened, *revised])
        return fitted and not present

    async def _alerts_since(self, starts: Mapping[str, datetime]) -> list[Doc]:
        """What a crash left untold is told first, or the next thing to tell would replace it."""
        db, cover = self._backend.db, timedelta(seconds=COVER_S)
        found = await alerts.reaching(db, starts, cover)
        if untold := [alert["_id"] for alert in found if alert.get("untold")]:
            await telling.publish(self._backend, await alerts.get_many(db, untold))
            return await alerts.reaching(db, starts, cover)
        return found
