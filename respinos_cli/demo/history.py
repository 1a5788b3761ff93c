"""Made-up days before the demo began, so that each chart has something to show.

These are finished numbers. Only the demo's live values come through a device's signal chain.
"""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from device_sim.lungs import forced_blow
from device_sim.scenarios import SCENARIOS
from respinos_cli.demo.beds import Bed
from respinos_core.clinical.limits import breaches, rules_for
from respinos_core.clock import to_datetime
from respinos_core.protocol.curve import integrate_flow, measure_curve
from respinos_core.protocol.spirometry import DEFAULT_FS_HZ, write_spirometry

Floats = NDArray[np.float64]
Readings = list[dict[str, float]]

DAYS = 4
_HOUR_S, _DAY_S = 3600, 86_400
# When the device is worn, in hours from midnight: the night, and two stretches of the day.
_WORN_H = ((-1.5, 6.5), (8.5, 13), (15, 21))
_STEP_S = 30
# Dips in saturation last seconds, so a night that has many is recorded finely.
_FINE_STEP_S, _FINE_FROM_DIPS_PER_H = 4, 5
_DIP_S = 45
# The history stops short of the present, so that none of it counts as news.
_QUIET_BEFORE_NOW_S = 40 * 60
_MOST_A_RECORD = 7_500
# For each vital sign: how far it wanders, what sleep adds, and what a bad spell adds.
_HABITS = {
    "spo2": (0.45, -0.4, -4.5),
    "hr": (2.5, -9.0, 27.0),
    "rr": (0.6, -1.5, 6.5),
    "temperature": (0.08, -0.3, 1.1),
    "ptt_ms": (4.0, 9.0, 0.0),
}
_RESTING_PTT_MS = 260.0


def monitoring_sessions(bed: Bed, now: float) -> Iterator[Readings]:
    """The readings of each stretch for which the device was worn, oldest first."""
    random = np.random.default_rng(zlib.crc32(bed.key.encode()))
    midnight = _midnight(now)
    for day in range(-DAYS, 2) if bed.monitored else ():
        for begin_h, end_h in _WORN_H:
            asleep = begin_h < 0
            begin, end = midnight + day * _DAY_S + _HOUR_S * np.array([begin_h, end_h])
            fine = asleep and day >= -1 and bed.night_dips_per_h >= _FINE_FROM_DIPS_PER_H
            ts = np.arange(
                round(begin + random.uniform(0, 900)),
                min(end - random.uniform(0, 900), now - _QUIET_BEFORE_NOW_S),
                _FINE_STEP_S if fine else _STEP_S,
            )[:_MOST_A_RECORD]
            if len(ts) * (_FINE_STEP_S if fine else _STEP_S) >= _HOUR_S / 2:
                values = _vitals(bed, ts, now, asleep, fine, random)
                rows = zip(ts.astype(int).tolist(), *values.values(), strict=True)
                yield [dict(zip(("ts", *values), row, strict=True)) for row in rows]


def has_episode(bed: Bed, readings: Readings) -> bool:
    rules = rules_for(bed.limits)
    return any(breaches(rules, reading) for reading in readings)


def as_csv(readings: Readings) -> bytes:
    """In the form that the API exports."""
    lines = [",".join(readings[0])]
    for ts, *values in (reading.values() for reading in readings):
        lines.append(",".join([to_datetime(ts).isoformat(), *map(str, values)]))
    return "\n".join(lines).encode()


def _vitals(
    bed: Bed, ts: Floats, now: float, asleep: bool, fine: bool, random: np.random.Generator
) -> dict[str, list[float]]:
    body = SCENARIOS[bed.scenario].body_at(0)
    usual = {
        "spo2": body.spo2_pct,
        "hr": body.hr_bpm,
        "rr": body.rr_per_min,
        "temperature": body.celsius,
        "ptt_ms": _RESTING_PTT_MS,
    }
    unwell = _unwell(ts, now, random) if bed.declining else np.zeros(len(ts))
    values = {}
    for name in bed.monitored:
        wander, sleep, spell = _HABITS[name]
        drift = lfilter([1], [1, -0.97], random.normal(0, 0.24, len(ts)))
        values[name] = (
            usual[name] + wander * np.clip(drift, -2, 2) + sleep * asleep + spell * unwell
        )
    if asleep and (fine or bed.night_dips_per_h < _FINE_FROM_DIPS_PER_H):
        hours = (ts[-1] - ts[0]) / _HOUR_S
        for centre in random.uniform(ts[0] + 600, ts[-1] - 600, int(bed.night_dips_per_h * hours)):
            length_s = _DIP_S if fine else 8 * _DIP_S
            dip = np.exp(-0.5 * ((ts - centre) / (length_s / 4)) ** 2)
            values["spo2"] -= random.uniform(3, 6.5) * dip
            values["hr"] += 6 * dip
    return {
        name: np.round(series, 1).tolist() if name == "temperature" else _whole(series)
        for name, series in values.items()
    }


def _whole(series: Floats) -> list[float]:
    whole: list[float] = np.rint(series).astype(int).tolist()
    return whole


def _unwell(ts: Floats, now: float, random: np.random.Generator) -> Floats:
    """From 0 for the scenario's start to 1: better days ago, and lately with one bad spell."""
    days_ago = (now - ts) / _DAY_S
    centre = ts[0] + (ts[-1] - ts[0]) * random.uniform(0.4, 0.6)
    spell = np.exp(-0.5 * ((ts - centre) / ((ts[-1] - ts[0]) / 14)) ** 2)
    return np.asarray(-0.1 * days_ago + spell * np.clip(1.3 - days_ago / 2.5, 0, 1), np.float64)


def spirometry_blows(bed: Bed, now: float) -> Iterator[dict[str, Any]]:
    """One test of three blows each morning, as bodies for `POST /patients/{id}/records`."""
    random = np.random.default_rng(zlib.crc32(bed.key.encode()))
    midnight = _midnight(now)
    usual = SCENARIOS[bed.scenario].lungs
    for days_ago in range(bed.spirometry_days, 0, -1):
        began = midnight - days_ago * _DAY_S + _HOUR_S * random.uniform(7, 8)
        lungs = replace(usual, capacity_l=usual.capacity_l * random.uniform(0.97, 1.02))
        for blow in range(3):
            seed = int(random.integers(2**31))
            flow = forced_blow(lungs, DEFAULT_FS_HZ, seed=seed, breath_in=False)
            values = measure_curve(DEFAULT_FS_HZ, flow_lps=flow)
            yield {"ts": round(began + 60 * blow)} | write_spirometry(
                fvc_l=values.fvc_l,
                fev1_l=values.fev1_l,
                pef_lps=values.pef_lps,
                ratio_pct=values.ratio_pct,
                volume_l=integrate_flow(flow, DEFAULT_FS_HZ),
                flow_lps=flow,
                session=f"demo-{days_ago}",
            )


def cuff_readings(bed: Bed, now: float) -> Iterator[dict[str, Any]]:
    """Taken while the device was worn, so that they calibrate its estimate; lower in sleep."""
    systolic, diastolic = bed.cuff_mmhg
    for days_ago in (3, 2, 1):
        for hour, fall in ((5, 8), (10, 0)):
            when = to_datetime(_midnight(now) - days_ago * _DAY_S + hour * _HOUR_S).isoformat()
            yield {"ts": when, "systolic": systolic - fall, "diastolic": diastolic - fall // 2}


def _midnight(now: float) -> float:
    """The demo's patients keep UTC."""
    return now - now % _DAY_S
