"""`python -m benchmarks.faults --faults 200 --seed 1`; docs/faults.md has the method."""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

from benchmarks.faults.fleet import PROCESSES
from benchmarks.faults.schedule import plan
from benchmarks.faults.trial import trial

_SHOWN = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--devices", type=int, default=12)
    parser.add_argument("--gap", type=float, default=2.5, help="mean seconds between faults")
    parser.add_argument("--keep", type=Path, help="a new folder that keeps the data and the logs")
    options = parser.parse_args()
    if options.devices < len(PROCESSES):
        parser.error(f"--devices must be {len(PROCESSES)} or more")
    if options.keep and options.keep.exists():
        parser.error("--keep must name a folder that does not exist yet")
    began, faults = time.monotonic(), plan(options.faults, options.seed, options.gap)
    folder, tell = options.keep and options.keep.absolute(), partial(print, file=sys.stderr)
    with trial(faults, options.devices, options.seed, folder, tell) as (cluster, _, findings):
        withdrawn = cluster.db.alerts.count_documents({"withdrawn": True})
    print(f"{len(faults)} faults, seed {options.seed}, {time.monotonic() - began:.0f} s\n")
    print("| | Expected | Missing | Extra |\n| --- | --- | --- | --- |")
    for each in findings:
        print(f"| {each.what} | {each.expected:,} | {len(each.missing)} | {len(each.extra)} |")
    print(f"\nAlerts opened on incomplete readings and then withdrawn: {withdrawn}")
    for each in findings:
        for how, facts in (("missing", each.missing), ("extra", each.extra)):
            for fact in facts[:_SHOWN]:
                print(f"{each.what}, {how}:", *fact)
    sys.exit(not all(each.holds for each in findings))


if __name__ == "__main__":
    main()
