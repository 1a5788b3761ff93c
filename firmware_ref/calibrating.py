"""Collects syringe strokes from a turbine, and keeps a device's calibration on disk."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from firmware_ref.errors import DeviceError
from firmware_ref.indicators import leds_for
from firmware_ref.modes import SPIROMETRY
from firmware_ref.serial.samples import FRAME_TICKS
from firmware_ref.signals.turbine_calibration import (
    MIN_STROKE_EDGES,
    STANDSTILL_S,
    TICK_S,
    Stroke,
    split_strokes,
)
from firmware_ref.source import Block, Controls, Source

STROKES = 6
"""Out and in at a low, a middle and a high flow, as in ATS/ERS 2019."""
PATIENCE_S = 120.0


def read_strokes(source: Source) -> Iterator[Stroke | None]:
    """Each stroke once the rotor has stopped; None for one during which frames were lost."""
    controls = Controls(SPIROMETRY, leds_for(SPIROMETRY, connected=False, battery_low=False))
    ticks, forward = np.empty(0, np.int64), np.empty(0, np.bool_)
    now_tick, waited_s, broken = 0, 0.0, False
    for block in _blocks(source, controls):
        waited_s += block.duration_s
        if waited_s > PATIENCE_S:
            raise DeviceError(
                f"No stroke came in {PATIENCE_S:g} s. Check the port and the syringe."
            )
        if block.edges is None:
            broken = True
            continue
        ticks = np.append(ticks, block.edges.ticks + now_tick)
        forward = np.append(forward, block.edges.forward)
        now_tick += FRAME_TICKS
        if len(ticks) and (now_tick - ticks[-1]) * TICK_S <= STANDSTILL_S:
            continue
        for stroke in split_strokes(ticks, forward):
            if np.size(stroke[0]) >= MIN_STROKE_EDGES:
                waited_s = 0.0
                yield None if broken else stroke
        ticks, forward, broken = ticks[:0], forward[:0], False


def _blocks(source: Source, controls: Controls) -> Iterator[Block]:
    source.control(controls)
    while (blocks := source.read()) is not None:
        yield from blocks
        source.control(controls)


def calibration_file(folder: Path, simulated: bool) -> Path:
    """A simulated turbine's constants must never be applied to a real one."""
    return folder / ("calibration-simulated.json" if simulated else "calibration.json")


def load_calibration(path: Path) -> dict[str, Any] | None:
    """None if there is none. A damaged one reads as empty, which its user then refuses."""
    try:
        stored = json.loads(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        raise DeviceError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        return {}
    return stored if isinstance(stored, dict) else {}


def save_calibration(path: Path, calibration: Mapping[str, Any]) -> None:
    draft = path.with_suffix(".new")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with draft.open("w") as file:
            json.dump(calibration, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise DeviceError(f"Cannot write {path}: {error.strerror}. See --state-dir.") from None
