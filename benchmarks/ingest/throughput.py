"""Readings stored a second by one worker, beside baselines on the same broker and database.

Run: python -m benchmarks.ingest.throughput [--node-red DIR]
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.ingest import node_red
from benchmarks.ingest.crowd import Connection, connect_all
from benchmarks.ingest.rig import Rig, rig
from respinos_core.protocol.topics import patient_events
from tests.support import wait_until

# Enough to keep any subscriber busy. With no bound, the test would be one of the broker's queue.
_MOST_UNDER_WAY = 12_000


def rate(bench: Rig, handled: Callable[[], int], rounds: int, seed: int) -> float:
    """Each round is one reading from every device."""
    broker = bench.broker
    crowd = connect_all(broker.port, bench.logins, seed)
    viewer = Connection(broker.port, broker.username, broker.password, patient_events("+"))

    def send_round() -> None:
        for device in crowd:
            device.socket.sendall(device.reading(time.time()))

    def settled() -> bool:
        before = handled()
        time.sleep(1)
        return handled() == before

    empty = handled()
    wait_until(lambda: send_round() or time.sleep(1) or handled() > empty, what="a first reading")
    wait_until(settled)
    first, began = handled(), time.perf_counter()
    for sent in range(rounds):
        while sent * len(crowd) - (handled() - first) > _MOST_UNDER_WAY:
            time.sleep(0.02)
        send_round()
        viewer.discard()
    wait_until(lambda: handled() - first >= rounds * len(crowd), 600, "every reading")
    taken_s = time.perf_counter() - began
    for connection in (*crowd, viewer):
        connection.socket.close()
    return rounds * len(crowd) / taken_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--node-red", type=Path, help=f"the DIR of: {node_red.INSTALL}")
    parser.add_argument("--rounds", type=int, default=60, help="readings from each device")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with rig(1_000) as bench:
        db, plain = bench.db, [sys.executable, "-m", "benchmarks.ingest.baseline"]
        stored = db.baseline.estimated_document_count
        subscribers = {
            "Respinos": ([], db.readings.estimated_document_count),
            "paho + insert_one": ([*plain, "store"], stored),
            "paho, counting only": (
                [*plain, "count"],
                lambda: (db.tally.find_one() or {}).get("received", 0),
            ),
        }
        if options.node_red:
            subscribers["Node-RED"] = node_red.command(bench, options.node_red), stored
        rates: dict[str, list[float]] = {name: [] for name in subscribers}
        for repeat in range(options.repeats):
            for name, (command, handled) in subscribers.items():
                db.tally.drop()
                if command:
                    bench.start("ingest", *command)
                else:
                    bench.start_worker()
                rates[name].append(rate(bench, handled, options.rounds, repeat))
                bench.supervisor.stop("ingest")
                bench.broker.wipe()
    ours = statistics.median(rates["Respinos"])
    print(
        "| Subscriber | Readings a second (median, range) | Respinos over it |\n| --- | --- | --- |"
    )
    for name, found in rates.items():
        median = statistics.median(found)
        spread = f"{min(found):,.0f} to {max(found):,.0f}"
        print(f"| {name} | {median:,.0f} ({spread}) | {ours / median:.2f} |")


if __name__ == "__main__":
    main()
