"""Starts roles as child processes, restarts those that die, and stops them all."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from respinos_cli.local import CannotStart, pid_files

_START_S = 120.0
_POLL_S = 0.02
_STEADY_S = 10.0
_LONGEST_PAUSE_S = 5.0
_LOG_BYTES = 20 * 2**20


class AlreadyRunning(CannotStart):
    """Another supervisor has the directory."""


@dataclass(frozen=True)
class Role:
    name: str
    command: Callable[[], list[str]]
    """Called before each start, so that it can also write the files that the program reads."""
    ready: Callable[[], bool] = lambda: True
    environment: Mapping[str, str] = field(default_factory=dict)
    cwd: Path | None = None


@dataclass
class _Child:
    role: Role
    process: subprocess.Popen[bytes]
    started_at: float
    pause_s: float = 0.0
    restart_at: float | None = None


class Supervisor:
    """Owns a data directory's `run/` and `logs/` for the length of a `with` block."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir.absolute()
        self._run_dir = self._data_dir / "run"
        self._children: dict[str, _Child] = {}
        self._held = contextlib.ExitStack()

    def __enter__(self) -> Self:
        for folder in (self._data_dir, self._run_dir, self._data_dir / "logs"):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        own = self._pid_file(pid_files.SUPERVISOR)
        with contextlib.ExitStack() as held:
            # The watchdog shares this lock, so a new start waits until it has cleared up.
            lock = held.enter_context((self._run_dir / "lock").open("w"))
            while not pid_files.try_lock(lock):
                if pid := pid_files.living_pid(own):
                    raise AlreadyRunning(
                        f"Respinos is already running on {self._data_dir} (pid {pid}). "
                        "Stop it first, or choose another --data-dir."
                    )
                time.sleep(_POLL_S)
            pid_file = held.enter_context(own.open("w"))
            while not pid_files.try_lock(pid_file):
                time.sleep(_POLL_S)
            print(os.getpid(), file=pid_file, flush=True)
            held.callback(own.unlink, missing_ok=True)
            pid_files.stop_leftovers(self._run_dir)
            watchdog = subprocess.Popen(
                [sys.executable, "-I", "-S", pid_files.__file__, self._run_dir],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[lock.fileno()],
                start_new_session=True,
            )
            held.enter_context(watchdog)
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._held:
            for name in reversed(list(self._children)):
                self.stop(name)

    def log_file(self, name: str) -> Path:
        return self._data_dir / "logs" / f"{name}.log"

    def pid(self, name: str) -> int:
        return self._children[name].process.pid

    def start(self, *roles: Role, give_up: Callable[[], bool] = lambda: False) -> None:
        """Start the roles side by side, and wait until each is ready."""
        for role in roles:
            self._children[role.name] = _Child(role, self._spawn(role), time.monotonic())
        deadline = time.monotonic() + _START_S
        for role in roles:
            while not give_up() and not role.ready():
                for each in roles:
                    if self._children[each.name].process.poll() is not None:
                        raise self._failure(each, "stopped while starting")
                if time.monotonic() > deadline:
                    raise self._failure(role, f"is not ready after {_START_S:.0f} s")
                time.sleep(_POLL_S * 2)

    def stop(self, name: str, number: int = signal.SIGTERM) -> None:
        if (child := self._children.pop(name, None)) is None:
            return
        if child.process.poll() is None:
            child.process.send_signal(number)
            # A frozen process sees the signal only once it runs again.
            child.process.send_signal(signal.SIGCONT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(pid_files.GRACE_S)
        if child.restart_at is None:
            pid_files.signal_group(child.process.pid, signal.SIGKILL)
        child.process.wait()
        self._pid_file(name).unlink(missing_ok=True)

    def tend(self, tell: Callable[[str], None]) -> None:
        """Call often: restarts what has died, ever more slowly if it keeps dying."""
        for name, child in self._children.items():
            now = time.monotonic()
            self._trim_log(name)
            if child.restart_at is None and (code := child.process.poll()) is not None:
                pid_files.signal_group(child.process.pid, signal.SIGKILL)
                steady = now - child.started_at > _STEADY_S
                child.pause_s = 0.0 if steady else min(child.pause_s * 2 + 0.1, _LONGEST_PAUSE_S)
                child.restart_at = now + child.pause_s
                tell(f"The {name} process ended ({code}); restarting. Log: {self.log_file(name)}")
            if child.restart_at is not None and now >= child.restart_at:
                try:
                    child.process = self._spawn(child.role)
                except (OSError, CannotStart) as error:
                    # A full disk, say: the other roles carry on.
                    child.restart_at = now + _LONGEST_PAUSE_S
                    tell(f"Cannot restart the {name} process: {error}")
                else:
                    child.started_at, child.restart_at = time.monotonic(), None

    def _pid_file(self, name: str) -> Path:
        return self._run_dir / f"{name}.pid"

    def _spawn(self, role: Role) -> subprocess.Popen[bytes]:
        command = role.command()
        draft = self._run_dir / f"{role.name}.new"
        draft.unlink(missing_ok=True)
        with draft.open("w") as pid_file, self.log_file(role.name).open("ab") as log:
            pid_files.try_lock(pid_file)
            # A session of its own, so that Ctrl-C reaches only the supervisor, which keeps order.
            process = subprocess.Popen(
                command,
                cwd=role.cwd,
                env={**os.environ, **role.environment},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[pid_file.fileno()],
                start_new_session=True,
                umask=0o077,
            )
            try:
                print(process.pid, file=pid_file, flush=True)
                draft.replace(self._pid_file(role.name))
            except OSError:
                process.kill()
                process.wait()
                raise
        return process

    def _trim_log(self, name: str) -> None:
        log = self.log_file(name)
        with contextlib.suppress(OSError):
            if log.stat().st_size > _LOG_BYTES:
                try:
                    shutil.copyfile(log, log.with_suffix(".log.1"))
                finally:
                    os.truncate(log, 0)

    def _failure(self, role: Role, what: str) -> CannotStart:
        log = self.log_file(role.name)
        tail = "\n".join(line[:400] for line in log.read_text(errors="replace").splitlines()[-8:])
        return CannotStart(f"The {role.name} process {what}. The end of {log}:\n{tail}")
