"""The supervisor, with stand-ins for the roles."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from respinos_cli.local import CannotStart
from respinos_cli.local.supervisor import AlreadyRunning, Role, Supervisor
from tests.support import wait_until

SUPERVISE = """
import pathlib, sys, time
from respinos_cli.local.supervisor import Role, Supervisor
with Supervisor(pathlib.Path(sys.argv[1])) as supervisor:
    supervisor.start(Role("api", lambda: ["sleep", "600"]))
    print(supervisor.pid("api"), flush=True)
    time.sleep(600)
"""


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def supervising(tmp_path):
    """A supervisor in another process, and its one role."""
    command = [sys.executable, "-c", SUPERVISE, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        yield process, psutil.Process(int(process.stdout.readline()))
        process.kill()


def test_roles_end_when_their_supervisor_is_killed(supervising):
    process, role = supervising
    role.suspend()
    process.kill()
    wait_until(lambda: not is_running(role))


def test_next_start_stops_what_a_killed_supervisor_and_watchdog_left(supervising, tmp_path):
    process, role = supervising
    (watchdog,) = set(psutil.Process(process.pid).children()) - {role}
    watchdog.kill()
    process.kill()
    process.wait()
    assert is_running(role)
    with Supervisor(tmp_path):
        wait_until(lambda: not is_running(role))


def test_second_supervisor_is_told_of_the_first(supervising, tmp_path):
    process, role = supervising
    with pytest.raises(AlreadyRunning, match=f"pid {process.pid}"), Supervisor(tmp_path):
        pass
    assert is_running(role)


def test_old_pid_file_never_costs_the_process_that_now_has_the_number(tmp_path):
    (tmp_path / "run").mkdir()
    with subprocess.Popen(["sleep", "600"], start_new_session=True) as bystander:
        (tmp_path / "run" / "api.pid").write_text(f"{bystander.pid}\n")
        with Supervisor(tmp_path):
            pass
        alive = bystander.poll() is None
        bystander.kill()
    assert alive


def test_dead_role_is_restarted_and_its_pid_file_follows(tmp_path):
    told = []
    with Supervisor(tmp_path) as supervisor:
        supervisor.start(Role("api", lambda: ["sleep", "600"]))
        first = supervisor.pid("api")
        os.kill(first, signal.SIGKILL)
        wait_until(lambda: supervisor.tend(told.append) or supervisor.pid("api") != first)
        assert int((tmp_path / "run" / "api.pid").read_text()) == supervisor.pid("api")
    assert len(told) == 1
    assert not list((tmp_path / "run").glob("*.pid"))


def test_role_that_cannot_start_shows_the_end_of_its_log(tmp_path):
    failing = Role("broker", lambda: ["sh", "-c", "echo no such plugin; exit 3"], lambda: False)
    with Supervisor(tmp_path) as supervisor, pytest.raises(CannotStart, match="no such plugin"):
        supervisor.start(failing)
