from contextlib import closing

import pytest

from device_sim.boards import make_board
from device_sim.scenarios import SCENARIOS
from device_sim.wiring import Terminal
from firmware_ref.errors import DeviceError
from firmware_ref.indicators import leds_for
from firmware_ref.kinds.respinos import KIND
from firmware_ref.serial.port import SerialPort
from firmware_ref.source import Controls
from tests.support import wait_until

MONITORING = Controls("monitoring", leds_for("monitoring", True, False))


def test_unplugged_port_is_opened_again_and_its_lost_frames_are_counted(tmp_path):
    board, name, blocks = make_board(SCENARIOS["steady"]), tmp_path / "tty", []

    def read():
        link.control(MONITORING)
        blocks.extend(new := link.read())
        return new

    with Terminal(board, 10, name):
        link = KIND.link(SerialPort(str(name), 115_200, 10))
        wait_until(lambda: any("ir" in block.traces for block in read()))
    with closing(link):
        wait_until(lambda: any(not block.values for block in read()), what="a gap")
        blocks.clear()
        for _ in range(40):
            board.step()
        with Terminal(board, 10, name):
            wait_until(lambda: any("ir" in block.traces for block in read()))
    assert sum(block.frames_lost for block in blocks) >= 40


def test_port_that_is_missing_or_taken_is_refused_with_the_cause(tmp_path):
    with pytest.raises(DeviceError, match="No such file"):
        SerialPort(str(tmp_path / "absent"), 115_200)
    with (
        Terminal(make_board(SCENARIOS["steady"])) as terminal,
        closing(SerialPort(terminal.name, 115_200)),
        pytest.raises(DeviceError, match="another program"),
    ):
        SerialPort(terminal.name, 115_200)
