"""Gathers what a report says, from the services that REST answers with."""

from collections import Counter
from contextlib import aclosing
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from respinos_api.observations.pressure import blood_pressure, paired
from respinos_api.observations.schemas import PressureEstimate
from respinos_api.spirometry.schemas import SpirometryRecord
from respinos_api.spirometry.service import present
from respinos_api.trends import service as trends
from respinos_api.trends.period import Stretch
from respinos_api.trends.schemas import Night, TimeInRange, Trend
from respinos_core import clock
from respinos_core.clinical.blood_pressure import VALID_FOR
from respinos_core.store import alerts, event_history, observations, readings, records, timeline
from respinos_core.store.base import Database, Doc

MOST_NIGHTS = 31
MOST_TESTS = 400
MOST_APNOEA_EVENTS = 5_000
# Readings that span less of the period than this would be a sliver on its charts.
_LEAST_CHARTED_SHARE = 0.25
_CHART_MARGIN = timedelta(minutes=2)
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Contents:
    """Lists are oldest first."""

    patient: Doc
    period: Stretch
    made_at: datetime
    charted: Stretch
    trend: Trend
    in_range: TimeInRange
    alerts: list[Doc]
    nights: list[Night]
    tests: list[SpirometryRecord]
    more_tests: bool
    tests_in_full: list[SpirometryRecord]
    """With curves: the latest, and the latest with a bronchodilator."""
    cuffs: list[Doc]
    estimates: list[PressureEstimate]
    coughs: dict[date, int]
    apnoeas: list[Doc]
    more_apnoeas: bool


async def gather(db: Database, patient: Doc, period: Stretch, now: datetime) -> Contents:
    patient_id, since, until = patient["_id"], period.since, period.until
    charted = await _charted(db, patient_id, period)
    trend = Trend.model_validate(await trends.trend(db, patient, charted, None))
    tests, more_tests = await records.page(
        db, [patient_id], MOST_TESTS, None, kind="spirometry", since=since, until=until
    )
    with_drug = [test for test in tests if len({blow["phase"] for blow in test["blows"]}) > 1]
    in_full = {test["_id"]: test for test in with_drug[:1] + tests[:1]}
    coughs: Counter[date] = Counter()
    for slot_s, count in (await event_history.coughs(db, patient_id, since, until)).items():
        coughs[clock.to_datetime(slot_s).astimezone(period.zone).date()] += count
    apnoeas, more_apnoeas = await event_history.page(
        db, patient_id, "apnoea", since, until, MOST_APNOEA_EVENTS, None
    )
    return Contents(
        patient=patient,
        period=period,
        made_at=now,
        charted=charted,
        trend=trend,
        in_range=await trends.time_in_range(db, patient, charted),
        alerts=await alerts.between(db, patient_id, since, until),
        nights=await _nights(db, patient, charted, trend),
        tests=await present(db, patient, tests[::-1]),
        more_tests=more_tests is not None,
        tests_in_full=await present(db, patient, list(in_full.values()), graphs=True),
        cuffs=await observations.cuff_readings(db, patient_id, since, until),
        estimates=await _estimates(db, patient_id, period),
        coughs=dict(sorted(coughs.items())),
        apnoeas=[event for event in apnoeas[::-1] if event.get("active")],
        more_apnoeas=more_apnoeas is not None,
    )


async def _charted(db: Database, patient_id: str, period: Stretch) -> Stretch:
    """The period, or the small part of it that holds all its readings."""
    times = []
    for newest_first in (False, True):
        found, _ = await readings.page(
            db, patient_id, period.since, period.until, 1, None, newest_first
        )
        times += [reading["ts"] for reading in found]
    if not times:
        return replace(period, until=period.since)
    first, last = min(times), max(times)
    if last - first >= _LEAST_CHARTED_SHARE * (period.until - period.since):
        return period
    since, until = first - _CHART_MARGIN, last + _CHART_MARGIN
    return replace(period, since=max(since, period.since), until=min(until, period.until))


async def _estimates(db: Database, patient_id: str, period: Stretch) -> list[PressureEstimate]:
    """Sampled over the time that has transit times, so that one short session is not missed."""
    since, until = period.since, period.until
    cuffs = await observations.cuff_readings(db, patient_id, since - VALID_FOR, until)
    # Without this, the search below would read every reading of a patient who has none.
    if not await paired(db, patient_id, cuffs):
        return []
    ends, timed = [], timeline.readings_with(["ptt_ms"])
    for newest_first in (False, True):
        found = timeline.walk(db, timed, [patient_id], since, until, newest_first)
        async with aclosing(found):
            if (reading := await anext(found, None)) is None:
                return []
        ends.append(readings.public(reading)["ts"])
    monitored = replace(period, since=ends[0], until=min(ends[1] + timedelta(seconds=1), until))
    return (await blood_pressure(db, patient_id, monitored)).items


async def _nights(db: Database, patient: Doc, charted: Stretch, trend: Trend) -> list[Night]:
    """The latest nights that overlap the charted time and have SpO2, each of them whole."""
    evenings: set[date] = set()
    for point in trend.items:
        if point.spo2:
            begins = max(point.ts, charted.since).astimezone(charted.zone)
            ends = min(point.ts + timedelta(seconds=trend.bucket_s), charted.until)
            first = (begins - timedelta(hours=trends.NIGHT_UNTIL_HOUR)).date()
            last = ends.astimezone(charted.zone) - timedelta(
                hours=trends.NIGHT_FROM_HOUR, seconds=1
            )
            evenings.update(first + days * _DAY for days in range((last.date() - first).days + 1))
    nights: list[Night] = []
    for day in sorted(evenings, reverse=True):
        night = await trends.night(
            db, patient, day, trends.NIGHT_FROM_HOUR, trends.NIGHT_UNTIL_HOUR
        )
        nights += [night] if night.valid_hours else []
        if len(nights) == MOST_NIGHTS:
            break
    return nights[::-1]
