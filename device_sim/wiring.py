"""Joins a simulated board to a device: within the process, or through a pseudo-terminal."""

import os
import threading
from contextlib import suppress
from pathlib import Path

from device_sim.boards import STEP_S, Board
from firmware_ref.errors import DeviceError
from firmware_ref.source import Metronome

# A line delivers bytes steadily, not in one burst for each step of the simulation.
_SLICES = 10


class BoardPort:
    """A port with a board at its other end. The bytes are those that a cable would carry."""

    def __init__(self, board: Board, speed: float = 1.0) -> None:
        self._board = board
        self._metronome = Metronome(speed)

    def read(self) -> tuple[bytes, float]:
        data = self._board.step()
        self._metronome.wait(STEP_S)
        return data, STEP_S

    def write(self, data: bytes) -> None:
        self._board.receive(data)

    def close(self) -> None:
        """A board holds nothing that needs closing."""


class Terminal:
    """Plays a board on a pseudo-terminal within a `with` block. Leaving it pulls the plug.

    `link` is a name that stays the same when the board is plugged in again.
    """

    def __init__(self, board: Board, speed: float = 1.0, link: Path | None = None) -> None:
        self._board, self._metronome, self._link = board, Metronome(speed), link
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._play, name="board", daemon=True)

    def __enter__(self) -> "Terminal":
        if not hasattr(os, "openpty"):
            raise DeviceError("This system has no pseudo-terminals. Use --simulate instead.")
        import tty  # Windows has no such module.

        if self._link and self._link.exists() and not self._link.is_symlink():
            raise DeviceError(f"{self._link} exists and is not a link. Choose another name.")
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.name = os.ttyname(self._far)
        if self._link:
            try:
                self._link.unlink(missing_ok=True)
                self._link.symlink_to(self.name)
            except OSError as error:
                raise DeviceError(f"Cannot make {self._link}: {error.strerror}.") from None
            self.name = str(self._link)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._unplugged.set()
        self._thread.join()
        if self._link:
            self._link.unlink(missing_ok=True)
        os.close(self._near)
        os.close(self._far)

    def _play(self) -> None:
        while not self._unplugged.is_set():
            with suppress(BlockingIOError):
                self._board.receive(os.read(self._near, 4096))
            data = self._board.step()
            for index in range(_SLICES):
                self._metronome.wait(STEP_S / _SLICES)
                part = data[len(data) * index // _SLICES : len(data) * (index + 1) // _SLICES]
                # Like a UART, the board does not wait for a host that has stopped reading.
                with suppress(BlockingIOError):
                    while part:
                        part = part[os.write(self._near, part) :]
