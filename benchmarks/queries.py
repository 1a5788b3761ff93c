"""How the cost of reading grows with history, through the API of a real `respinos serve`.

Run `python -m benchmarks.queries`; `--quick` uses a history too short for its figures to count.
"""

import argparse
import math
import random
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from pymongo import MongoClient

from respinos_cli.local.installation import Installation
from respinos_core.clock import to_datetime
from respinos_core.store import readings
from tests.support import Stack

DAY_S = 86_400
INTERVAL_S = 2
_LOADED_AT_ONCE = 20_000

Request = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Size:
    days: int
    ward_patients: int
    readings_each: int
    """For each patient of the ward, before it is multiplied by ten."""
    rounds: int


FULL, QUICK = Size(30, 500, 100, 31), Size(2, 20, 60, 5)


def load(db: Any, patient_id: str, now_s: float, first: int, last: int) -> None:
    """Readings `first` to `last`, counted back from now. Ingest is measured elsewhere."""
    dice = random.Random(first)
    for start in range(first, last, _LOADED_AT_ONCE):
        docs = []
        for back in range(start, min(start + _LOADED_AT_ONCE, last)):
            ts, swing = now_s - INTERVAL_S * back, math.sin(back / 900)
            values = {
                "spo2": round(min(100, dice.gauss(97 + swing, 0.5)), 1),
                "hr": round(dice.gauss(72 + 8 * swing, 3), 1),
                "rr": round(dice.gauss(15 + swing, 1), 1),
                "temperature": round(dice.gauss(36.7, 0.05), 2),
            }
            key = readings.counted_key(patient_id, "history", 2**32 - back)
            docs.append(readings.document(readings.Reading(key, patient_id, ts, values, {})))
        db.readings.insert_many(docs[::-1], ordered=False)


def medians_ms(stack: Stack, requests: Sequence[Request], rounds: int) -> list[float]:
    """The requests take turns, so that a busy moment slows all alike. Round one only warms up."""
    taken: list[list[float]] = [[] for _ in requests]
    for _ in range(rounds + 1):
        for (path, query), times in zip(requests, taken, strict=True):
            began = time.perf_counter()
            stack.admin.get(path, params=query).raise_for_status()
            times.append(1000 * (time.perf_counter() - began))
    return [statistics.median(times[1:]) for times in taken]


def period(until_s: float, days: float) -> dict[str, str]:
    since, until = to_datetime(until_s - days * DAY_S), to_datetime(until_s)
    return {"since": since.isoformat(), "until": until.isoformat()}


def export_peak_mb(stack: Stack, path: str, query: dict[str, str], expected_rows: int) -> float:
    """The highest resident memory of a freshly started API while it streams one export."""
    stack.kill("api")
    api, peak, lines = psutil.Process(stack.pid("api")), 0, 0
    with stack.admin.stream("GET", f"{path}/readings.csv", params=query) as answer:
        for chunk in answer.raise_for_status().iter_bytes():
            peak, lines = max(peak, api.memory_info().rss), lines + chunk.count(b"\n")
    if lines - 1 != expected_rows:
        raise SystemExit(f"The export has {lines - 1} rows, not {expected_rows}.")
    return peak / 1e6


def row(measure: str, small: float, large: float, unit: str, most: float | None) -> None:
    ratio = large / small
    verdict = "" if most is None else f"{most:g}, {'met' if ratio <= most else 'MISSED'}"
    print(f"| {measure} | {small:.1f} {unit} | {large:.1f} {unit} | {ratio:.2f} | {verdict} |")


def compare_growth(stack: Stack, path: str, size: Size, fill: Callable[[int, int], None]) -> None:
    requests: dict[str, Request] = {
        f"Ward list of {size.ward_patients}": ("/ward", {"limit": 1000}),
        "Latest reading": (path, {}),
        "A page of history": (f"{path}/readings", {"limit": 100}),
    }
    found = []
    for tenths in ((0, 1), (1, 10)):
        fill(*tenths)
        found.append([medians_ms(stack, [each], size.rounds)[0] for each in requests.values()])
    for name, before, after in zip(requests, *found, strict=True):
        row(f"{name}, 10 times the readings", before, after, "ms", 1.5)


def compare_trends(stack: Stack, path: str, size: Size, now_s: float) -> None:
    settled_s = (now_s - 300) // 3600 * 3600
    for name, until_s, options in (
        ("up to now", now_s, {}),
        ("whole hours", settled_s, {}),
        ("whole hours, both in 1 h buckets", settled_s, {"bucket": "1h"}),
    ):
        pair = [(f"{path}/trends", period(until_s, days) | options) for days in (1, size.days)]
        day_ms, month_ms = medians_ms(stack, pair, size.rounds)
        row(f"Trend of 1 and {size.days} days, {name}", day_ms, month_ms, "ms", 3)


def run(stack: Stack, db: Any, size: Size) -> None:
    now_s, count = float(int(time.time())), size.days * DAY_S // INTERVAL_S
    ids = [stack.add_patient(name=f"Simulated {n}")["id"] for n in range(size.ward_patients)]
    path = f"/patients/{ids[0]}"

    def fill(from_tenth: int, to_tenth: int) -> None:
        for patient_id in ids:
            tenth = count // 10 if patient_id == ids[0] else size.readings_each
            load(db, patient_id, now_s, from_tenth * tenth, to_tenth * tenth)
        # Loading goes round intake, so what the worker summarised meanwhile is out of date.
        db.rollups.delete_many({})

    print("| Measure | Small | Large | Ratio | At most |\n| --- | --- | --- | --- | --- |")
    compare_growth(stack, path, size, fill)
    began = time.perf_counter()
    trend = stack.admin.get(f"{path}/trends", params=period(now_s + 1, size.days), timeout=900)
    first_s = time.perf_counter() - began
    if sum(point["hr"]["count"] for point in trend.json()["items"] if point["hr"]) != count:
        raise SystemExit("The trend does not count every reading.")
    compare_trends(stack, path, size, now_s)
    day_mb, month_mb = (
        export_peak_mb(stack, path, period(now_s + 1, days), days * DAY_S // INTERVAL_S)
        for days in (1, size.days)
    )
    row(f"API memory for a CSV of 1 and {size.days} days", day_mb, month_mb, "MB", 1.1)

    sizes = [{"$match": {"p": ids[0]}}, {"$project": {"bytes": {"$bsonSize": "$$ROOT"}}}]
    summary_bytes = sum(doc["bytes"] for doc in db.rollups.aggregate(sizes))
    print(f"\nThe long history has {count:,} readings.")
    print(f"Its first trend, with no summary made yet, took {first_s:.1f} s.")
    print(f"Its summaries take {summary_bytes / count:.1f} bytes a reading before compression.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a short history, to check the run")
    size = QUICK if parser.parse_args().quick else FULL
    lasting = {"RESPINOS_ACCESS_TOKEN_S": "7200"}
    with (
        tempfile.TemporaryDirectory() as folder,
        Stack(Path(folder) / "data", environment=lasting) as stack,
        MongoClient[dict[str, Any]](Installation(stack.data_dir).mongo_url) as client,
    ):
        run(stack, client.get_default_database(), size)


if __name__ == "__main__":
    main()
