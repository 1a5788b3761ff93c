"""Reference devices on simulated patients: one, or many in one process."""

import logging
import math
import threading
import zlib
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any

from device_sim.boards import make_board
from device_sim.boards.respinos import SyringeBoard
from device_sim.scenarios import Scenario
from device_sim.wiring import BoardPort
from firmware_ref.calibrating import (
    STROKES,
    calibration_file,
    load_calibration,
    read_strokes,
    save_calibration,
)
from firmware_ref.config import DeviceConfig
from firmware_ref.device import Device, Outcome
from firmware_ref.kinds import Calibration, find_kind
from firmware_ref.measuring.outputs import Output
from firmware_ref.signals.turbine_calibration import calibrate
from firmware_ref.source import Source

log = logging.getLogger(__name__)


def syringe_source(syringe_l: float = 3.0, seed: int = 0) -> Source:
    return find_kind("respinos").link(BoardPort(SyringeBoard(syringe_l, seed), math.inf))


def calibrate_simulated_turbine() -> dict[str, Any]:
    """The device learns the simulated rotor as it would a real one: from syringe strokes."""
    strokes = islice(filter(None, read_strokes(syringe_source())), STROKES)
    return calibrate(list(strokes)).to_json()


def simulated_device(
    config: DeviceConfig,
    folder: Path,
    scenario: Scenario,
    *,
    speed: float = 1.0,
    seed: int | None = None,
    on_output: Callable[[Output], None] = lambda _: None,
    keep_ledger: bool = False,
) -> Device:
    kind = find_kind(scenario.kind)
    board = make_board(scenario, zlib.crc32(config.id.encode()) if seed is None else seed)
    return Device(
        config,
        folder,
        kind.link(BoardPort(board, speed)),
        kind.controller(_calibration(config, folder, scenario), speed),
        on_output=on_output,
        keep_ledger=keep_ledger,
    )


def _calibration(config: DeviceConfig, folder: Path, scenario: Scenario) -> Calibration:
    if scenario.kind != "respinos":
        return config.calibration
    path = calibration_file(folder, simulated=True)
    if not path.exists():
        save_calibration(path, calibrate_simulated_turbine())
    return load_calibration(path)


class Fleet:
    """Runs devices in threads. Leaving the `with` block stops them all on purpose."""

    def __init__(self) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> "Fleet":
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def start(self, name: str, device: Device, mode: str | None) -> None:
        def run() -> None:
            try:
                self.outcomes[name] = device.run(self._stop, mode)
            except Exception:
                log.exception("The simulated device %s has failed.", name)

        self._threads.append(threading.Thread(target=run, name=name, daemon=True))
        self._threads[-1].start()
