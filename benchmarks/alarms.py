"""Alarm fatigue on recorded nights, and missed deteriorations on simulated days.

Run: python -m benchmarks.alarms [DATA_DIR]
"""

import csv
import statistics
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from respinos_core.clinical import paging
from respinos_core.clinical.episodes import Sign, Tracker
from respinos_core.clinical.limits import DEFAULT_RULES, breaches

Series = Iterable[tuple[float, Mapping[str, float]]]

_STEP_S = 2
_DAY_S = 86_400
# By kind: the healthy level and its noise, what an artefact reads, and where a decline ends.
_PHYSIOLOGY = {
    "spo2_low": (97.0, 0.6, (65, 90), (84, 92)),
    "hr_high": (74.0, 3.0, (130, 200), (110, 150)),
    "rr_high": (14.5, 1.0, (24, 45), (23, 34)),
    "temperature_high": (36.8, 0.05, (38.5, 41), (38.4, 40)),
}


@dataclass(frozen=True)
class Page:
    kind: str
    at: float
    reason: str
    value: float


def alerts_and_pages(series: Series) -> tuple[int, list[Page]]:
    """What the rules make of readings that arrive on time, with every page acknowledged."""
    trackers = [Tracker(rule) for rule in DEFAULT_RULES.values()]
    for at, values in series:
        breached = breaches(DEFAULT_RULES, values)
        for tracker in trackers:
            tracker.feed(at, values, breached)
    pages = []
    for tracker in trackers:
        others: list[Sign] = []
        for episode in tracker.episodes:
            own: list[Sign] = []
            for sign in episode.signs:
                reason, own = paging.decide(
                    tracker.rule, replace(episode, signs=[sign]), own, others
                )
                if reason:
                    pages.append(Page(tracker.rule.kind, sign.at, reason, sign.value))
            others += own
    return sum(len(tracker.episodes) for tracker in trackers), pages


def night(path: Path) -> list[tuple[float, dict[str, float]]]:
    with path.open() as file:
        return [
            (float(r["t"]), {"spo2": float(r["spo2"])}) for r in csv.DictReader(file) if r["spo2"]
        ]


def simulated_day(seed: int) -> tuple[Series, list[tuple[str, float, float]]]:
    """A day with 40 artefacts of 2 to 30 s a vital, and two declines, three hours or more apart.

    Each decline is (kind, when its true level passes the limit, when it ends).
    """
    random = np.random.default_rng(seed)
    t = np.arange(0, _DAY_S, _STEP_S, dtype=float)
    truth = {kind: np.full(len(t), level) for kind, (level, *_) in _PHYSIOLOGY.items()}
    declines = []
    for start in (random.uniform(2, 9) * 3600, random.uniform(14, 21) * 3600):
        kind = str(random.choice(list(_PHYSIOLOGY)))
        (level, _, _, ends), rule = _PHYSIOLOGY[kind], DEFAULT_RULES[kind]
        ramp_s, hold_s = random.uniform(60, 1800), random.uniform(900, 3600)
        knots = start + np.cumsum([0, ramp_s, hold_s, 600])
        change = np.interp(t, knots, [0, 1, 1, 0]) * (random.uniform(*ends) - level)
        truth[kind] += change
        past = [rule.excess(level + each, rule.limit) >= 0 for each in change]
        declines.append((kind, t[np.argmax(past)], knots[2]))
    columns = {}
    for kind, (_, noise, artefact, _) in _PHYSIOLOGY.items():
        measured = truth[kind] + random.normal(0, noise, len(t))
        for at in random.integers(0, len(t), 40):
            measured[at : at + random.integers(1, 16)] = random.uniform(*artefact)
        vital = DEFAULT_RULES[kind].vital
        columns[vital] = measured.round(1 if vital == "temperature" else 0).tolist()
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return zip(t.tolist(), rows, strict=True), declines


def delays_s(seed: int) -> tuple[list[float | None], int]:
    """How long each of a day's declines went unpaged (None: missed), and the day's pages."""
    series, declines = simulated_day(seed)
    _, pages = alerts_and_pages(series)
    delays = [
        # Noise can carry readings past the limit, and so page, a little before the truth does.
        min(
            (max(p.at - start, 0) for p in pages if p.kind == kind and start - 300 <= p.at <= end),
            default=None,
        )
        for kind, start, end in declines
    ]
    return delays, len(pages)


def main() -> None:
    data_dir = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "shared" / "data"
    for path in sorted((data_dir / "spo2_nights").glob("night_*.csv")):
        alerts, pages = alerts_and_pages(night(path))
        told = ", ".join(f"{page.reason} {page.value:g}" for page in pages)
        print(f"{path.stem}: {alerts} alerts, {len(pages)} pages ({told})")
    days = [delays_s(seed) for seed in range(100)]
    delays = [delay for day, _ in days for delay in day]
    found = [delay for delay in delays if delay is not None]
    print(
        f"{len(days)} simulated days: {len(delays) - len(found)} of {len(delays)} declines missed; "
        f"delay median {statistics.median(found):.0f} s, longest {max(found):.0f} s; "
        f"{statistics.mean(count for _, count in days):.1f} pages a day"
    )


if __name__ == "__main__":
    main()
