"""Pid files that cannot lie: a process holds a lock on its own for as long as it lives.

Run as a program, this is the watchdog, which stops the roles when their supervisor is killed.
"""

import contextlib
import fcntl
import os
import signal
import sys
import time
from pathlib import Path
from typing import IO

SUPERVISOR = "serve"
GRACE_S = 15.0
_POLL_S = 0.02


def try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def living_pid(path: Path) -> int | None:
    """The pid in the file, unless that process has ended and the number may be another's."""
    try:
        with path.open() as file:
            return None if try_lock(file) else int(file.read())
    except (FileNotFoundError, ValueError):
        return None


def signal_group(pid: int, number: int) -> None:
    # macOS refuses a signal to a group of zombies.
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, number)


def stop_leftovers(run_dir: Path) -> None:
    """Stop the roles that a supervisor left behind, the last started first."""
    paths = [path for path in run_dir.glob("*.pid") if path.stem != SUPERVISOR]
    order = {"broker": 1, "database": 2}
    for path in sorted(paths, key=lambda path: order.get(path.stem, 0)):
        for numbers in ((signal.SIGTERM, signal.SIGCONT), (signal.SIGKILL,)):
            if pid := living_pid(path):
                for number in numbers:
                    signal_group(pid, number)
                deadline = time.monotonic() + GRACE_S
                while living_pid(path) and time.monotonic() < deadline:
                    time.sleep(_POLL_S)
        path.unlink(missing_ok=True)


if __name__ == "__main__":
    # The supervisor holds the other end of this pipe, which closes however it ends.
    sys.stdin.read()
    stop_leftovers(Path(sys.argv[1]))
