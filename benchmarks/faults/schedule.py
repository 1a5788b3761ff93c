"""Which faults come when, from a seed, and how each is done and undone."""

import random
import shutil
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from benchmarks.faults.cluster import APIS, WORKERS, Cluster
from benchmarks.faults.fleet import PROCESSES
from tests.support import wait_until

_PRIMARY = "primary"
_TARGETS = {
    "worker": WORKERS,
    "api": APIS,
    "broker": ("broker",),
    "database": (_PRIMARY, _PRIMARY, "database-1", "database-2", "database-3"),
    "devices": PROCESSES,
}
KINDS = (
    *((action, part) for action in ("kill", "freeze", "restart") for part in _TARGETS),
    *((action, part) for action in ("cut", "mute") for part in ("worker", "database", "devices")),
    ("wipe", "broker"),
    ("step down", "database"),
)
# A freeze can outlast a lease (5 s) and a claim on a patient (10 s).
_LONGEST_S = defaultdict(lambda: 4.0, {"freeze": 13.0, "mute": 6.0, "restart": 0.0})


@dataclass(frozen=True)
class Fault:
    at_s: float
    action: str
    target: str
    lasts_s: float


def plan(count: int, seed: int, gap_s: float) -> list[Fault]:
    """Kinds are dealt like cards, so that each comes once before any comes twice."""
    chance, deck, faults = random.Random(seed), [], []
    for at_s in sorted(chance.uniform(0, count * gap_s) for _ in range(count)):
        deck = deck or chance.sample(KINDS, len(KINDS))
        action, part = deck.pop()
        target = _PRIMARY if action == "step down" else chance.choice(_TARGETS[part])
        faults.append(Fault(at_s, action, target, chance.uniform(0, _LONGEST_S[action])))
    return faults


def inflict(cluster: Cluster, faults: Sequence[Fault], tell: Callable[[str], None]) -> None:
    """Return when all are undone. They overlap, but each process suffers one at a time."""
    began = time.monotonic()
    turns = {name: threading.Lock() for name in cluster.roles}

    def suffer(fault: Fault) -> None:
        name = fault.target
        if name == _PRIMARY:
            name = wait_until(cluster.database.primary, 180, "a primary")
        with turns[name]:
            tell(f"{time.monotonic() - began:6.1f} s  {fault.action} {name}")
            undo = _begin(cluster, fault.action, name)
            time.sleep(fault.lasts_s)
            undo()

    with ThreadPoolExecutor(len(faults) or 1) as threads:
        under_way = []
        for fault in faults:
            time.sleep(max(began + fault.at_s - time.monotonic(), 0))
            under_way.append(threads.submit(suffer, fault))
        for suffering in under_way:
            suffering.result()


def _begin(cluster: Cluster, action: str, name: str) -> Callable[[], None]:
    """Do the harm, and return what undoes it."""
    match action:
        case "freeze":
            cluster.freeze(name)
            return lambda: cluster.thaw(name)
        case "cut" | "mute":
            getattr(cluster.links[name], action)()
            return cluster.links[name].mend
        case "step down":
            wait_until(cluster.database.step_down, 180, "a primary to step down")
            return lambda: None
        case "restart":
            cluster.stop(name)
        case _:
            cluster.kill(name)
    if action == "wipe":
        shutil.rmtree(cluster.broker.directory)
    return lambda: cluster.start(name)
