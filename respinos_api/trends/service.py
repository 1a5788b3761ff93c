"""Trends, time in range and nights, from hourly summaries and the readings themselves."""

import asyncio
from datetime import UTC, date, datetime

import numpy as np

from respinos_api.trends.period import Stretch, local_day
from respinos_api.trends.schemas import Night, RangeShare, TimeInRange
from respinos_core import clock
from respinos_core.clinical import summaries
from respinos_core.clinical.buckets import BUCKET_S, Bucket
from respinos_core.clinical.calendar import zone_of
from respinos_core.clinical.oximetry import METHOD, measure_oximetry
from respinos_core.clinical.ranges import ranges_for
from respinos_core.protocol.vitals import VITAL_SIGNS
from respinos_core.store import rollups, series
from respinos_core.store.base import Database, Doc

NIGHT_FROM_HOUR = 20
NIGHT_UNTIL_HOUR = 10


async def trend(db: Database, patient: Doc, stretch: Stretch, asked: Bucket | None) -> Doc:
    """In the shape of `Trend`."""
    bucket, edges_s = stretch.cut(asked)
    if BUCKET_S[bucket] < summaries.SLOT_S:
        slot_s = BUCKET_S[bucket]
        hours = {
            hour: summaries.slots_of(readings, slot_s).tobytes()
            async for hour, readings in series.hours(db, patient["_id"], [stretch.span])
        }
    else:
        # Hours need taking apart only if an edge falls inside one, as in a half-hour zone.
        inside = any(edge % summaries.HOUR_S for edge in edges_s[1:-1])
        slot_s = summaries.SLOT_S if inside else summaries.HOUR_S
        part: rollups.Part = "slots" if inside else "whole"
        hours = await rollups.read(db, patient["_id"], stretch.span, part, clock.now())
    figures = summaries.trend(hours, edges_s, slot_s)
    return {
        "since": stretch.since,
        "until": stretch.until,
        "timezone": stretch.zone.key,
        "bucket": bucket,
        "bucket_s": BUCKET_S[bucket],
        "items": [
            {"ts": datetime.fromtimestamp(edge, UTC), **vitals}
            for edge, vitals in zip(edges_s, figures, strict=False)
        ],
        "next": None,
    }


async def time_in_range(db: Database, patient: Doc, stretch: Stretch) -> TimeInRange:
    hours = await rollups.read(db, patient["_id"], stretch.span, "dwell", clock.now())
    shares: dict[str, RangeShare | None] = {}
    for vital, (low, high) in ranges_for(patient.get("limits")).items():
        split_s = summaries.time_split_s(hours, vital, low, high)
        shares[vital] = None
        if measured_s := sum(split_s):
            below, inside, above = (round(100 * part_s / measured_s, 2) for part_s in split_s)
            shares[vital] = RangeShare(
                low=low,
                high=high,
                measured_s=round(measured_s, 3),
                below_pct=below,
                in_range_pct=inside,
                above_pct=above,
            )
    return TimeInRange(since=stretch.since, until=stretch.until, **shares)


async def night(db: Database, patient: Doc, day: date, from_hour: int, until_hour: int) -> Night:
    zone = zone_of(patient)
    since = local_day(day, from_hour, zone).since
    waking = local_day(day, until_hour, zone)
    stretch = Stretch(since, waking.since if until_hour > from_hour else waking.until, zone)
    t_s, spo2 = [np.empty(0)], [np.empty(0)]
    async for _, readings in series.hours(db, patient["_id"], [stretch.span]):
        values = readings.values[VITAL_SIGNS.index("spo2")]
        # A reading of another vital alone says nothing of the oximeter's signal.
        t_s.append(readings.t_ms[~np.isnan(values)] / 1000)
        spo2.append(values[~np.isnan(values)])
    found = await asyncio.to_thread(measure_oximetry, np.concatenate(t_s), np.concatenate(spo2))
    return Night(
        date=day,
        timezone=zone.key,
        since=stretch.since,
        until=stretch.until,
        valid_hours=found.valid_hours,
        odi3=found.odi3,
        odi4=found.odi4,
        t90=found.t90,
        t90_min=found.t90_minutes,
        min_spo2=found.min_spo2,
        mean_spo2=found.mean_spo2,
        method=METHOD,
        reason=found.reason,
    )
