"""The hardware's side of each serial link. Each module is named for its kind and exposes `make`."""

import importlib
from typing import Protocol

from device_sim.scenarios import Scenario

STEP_S = 0.25


class Board(Protocol):
    def step(self) -> bytes:
        """Let `STEP_S` pass, and give what the board sends in that time."""

    def receive(self, data: bytes) -> None: ...


def make_board(scenario: Scenario, seed: int = 0) -> Board:
    board: Board = importlib.import_module(f"{__name__}.{scenario.kind}").make(scenario, seed)
    return board
