"""One process of reference devices: `python -m benchmarks.faults.devices SEED FOLDER...`.

Each alternates monitoring and spirometry until a file named `finish` lies in its folder, and then
empties its outbox. Only the sensors are scripted.
"""

import json
import logging
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.faults import script
from firmware_ref.config import load_config
from firmware_ref.controller import Controller
from firmware_ref.device import Device
from firmware_ref.measuring.outputs import Output, Vitals
from firmware_ref.modes import MONITORING, SPIROMETRY
from firmware_ref.source import Block, Controls

CONFIG, JOURNAL, FINISH, FINISHED = "device.json", "journal.txt", "finish", "finished"
_STEP_S = 0.5
_DRAIN_S = 600.0


class Ticks:
    def __init__(self, finish: Path) -> None:
        self._finish = finish

    def read(self) -> list[Block] | None:
        time.sleep(_STEP_S)
        return None if self._finish.exists() else [Block(_STEP_S)]

    def control(self, controls: Controls) -> None:
        """There are no lights to drive."""

    def close(self) -> None:
        """Nothing is open."""


def run_device(seed: str, folder: Path) -> None:
    # The journal's length sets each life of the process apart.
    with (folder / JOURNAL).open("ab", buffering=0) as journal:
        chance = random.Random(f"{seed} {folder.name} {journal.tell()}")
        values, config = script.vitals(chance, _STEP_S), load_config(folder / CONFIG)
        measurements = {
            MONITORING: lambda: script.Monitoring(chance, values),
            SPIROMETRY: lambda: script.Blowing(chance),
        }

        def note(output: Output) -> None:
            if isinstance(output, Vitals):
                journal.write(json.dumps(output.values).encode() + b"\n")

        def device() -> Device:
            source, controller = Ticks(folder / FINISH), Controller(measurements)
            return Device(config, folder, source, controller, on_output=note, keep_ledger=True)

        never = threading.Event()
        while not (folder / FINISH).exists():
            for mode, duration_s in ((MONITORING, chance.uniform(4, 30)), (SPIROMETRY, 1.5)):
                device().run(never, mode, duration_s=duration_s, drain_s=0)
        if not device().run(never, duration_s=0, drain_s=_DRAIN_S, resume=False).waiting:
            (folder / FINISHED).touch()


if __name__ == "__main__":
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(threadName)s %(message)s")
    folders = [Path(name) for name in sys.argv[2:]]
    with ThreadPoolExecutor(len(folders)) as threads:
        list(threads.map(run_device, [sys.argv[1]] * len(folders), folders))
