"""Ranks patients, the sickest first, and gathers a page of rows in a fixed number of queries."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from respinos_api.observations.scores import Condition, conditions
from respinos_api.ward import sparkline
from respinos_api.ward.schemas import WardPatient
from respinos_core import clock
from respinos_core.clinical.calendar import age_y
from respinos_core.clinical.ranges import ranges_for
from respinos_core.clinical.summaries import Series
from respinos_core.store import alerts, devices, newest, paging, presence
from respinos_core.store.base import Database, Doc

# One scale for both, so that a child, who has no NEWS2, or an apnoea can lead the list.
_URGENCY = {"high": 4, "critical": 4, "medium": 3, "low_medium": 2, "warning": 1}
_PATIENT_FIELDS = tuple(WardPatient.model_fields)


async def ward(db: Database, patients: Sequence[Doc], limit: int, cursor: str | None) -> Doc:
    """In the shape of a page of `WardRow`."""
    start, now = _place(cursor), clock.now()
    condition, unresolved = await asyncio.gather(
        conditions(db, patients, now), alerts.unresolved(db, [each["_id"] for each in patients])
    )
    alerts_of: dict[str, list[Doc]] = defaultdict(list)
    for alert in sorted(unresolved, key=lambda a: (-_URGENCY[a["severity"]], a["opened_at"])):
        alerts_of[alert["patient_id"]].append(alerts.public(alert))
    ranked = sorted(patients, key=lambda p: _rank(p, condition[p["_id"]], alerts_of[p["_id"]]))
    shown = {patient["_id"]: patient for patient in ranked[start : start + limit]}
    last, devices_of = await asyncio.gather(
        newest.last_readings(db, shown, sparkline.READINGS), _devices(db, list(shown))
    )
    # In a thread, so that a large ward does not hold up the live events of this process.
    rows = await asyncio.to_thread(
        list,
        (
            _row(patient, condition[key], last.get(key), alerts_of[key], devices_of[key], now)
            for key, patient in shown.items()
        ),
    )
    following = paging.write_cursor({"place": start + limit, "_id": "ward"}, "place")
    return {"items": rows, "next": following if start + limit < len(ranked) else None}


def _place(cursor: str | None) -> int:
    """The order changes by the second, so a cursor can only be a place in it."""
    place, name = paging.read_cursor(cursor) if cursor else (0, "ward")
    if name != "ward" or not isinstance(place, int) or not 0 <= place < 2**30:
        raise paging.BadCursor
    return place


def _rank(
    patient: Doc, condition: Condition, standing: Sequence[Doc]
) -> tuple[int, int, int, int, str, str]:
    signs = [condition.score.risk or "low", *(alert["severity"] for alert in standing)]
    return (
        -max(_URGENCY.get(sign, 0) for sign in signs),
        -(condition.score.total or 0),
        -sum(alert["state"] == "open" for alert in standing),
        -len(standing),
        patient["name"].casefold(),
        patient["_id"],
    )


async def _devices(db: Database, patient_ids: list[str]) -> dict[str, list[Doc]]:
    found = await devices.of_patients(db, patient_ids)
    states = await presence.get_many(db, [device["_id"] for device in found])
    by_patient: dict[str, list[Doc]] = defaultdict(list)
    for device in found:
        state = presence.public(states.get(device["_id"], {}))
        named = {"id": device["_id"], "name": device["name"], "kind": device["kind"]}
        by_patient[device["patient_id"]].append(named | state | {"online": bool(state["online"])})
    return by_patient


def _row(
    patient: Doc,
    condition: Condition,
    last: Series | None,
    standing: list[Doc],
    own_devices: list[Doc],
    now: datetime,
) -> Doc:
    ranges = ranges_for(patient["limits"])
    known = {**patient, "id": patient["_id"], "age_y": int(age_y(patient, now))}
    return {
        "patient": {name: known[name] for name in _PATIENT_FIELDS},
        "latest": condition.latest,
        "values": {vital: condition.values.get(vital) for vital in ranges},
        "sparkline": sparkline.sparkline(last, now),
        "limits": {vital: {"low": low, "high": high} for vital, (low, high) in ranges.items()},
        "news2": condition.score,
        "alerts": standing,
        "devices": own_devices,
    }
