"""A device's controller on a simulated board, with no network and a clock that the test owns."""

import functools
import math

from device_sim.boards import STEP_S, make_board
from device_sim.fleet import calibrate_simulated_turbine
from device_sim.scenarios import SCENARIOS
from device_sim.wiring import BoardPort
from firmware_ref.kinds import find_kind

EPOCH = 1_700_000_000.0
simulated_calibration = functools.cache(calibrate_simulated_turbine)


class Workbench:
    """`cable(t, data)` gives what arrives of the bytes that the board sends at `t`."""

    def __init__(self, scenario, *, board=None, cable=None, memory=None, mode="own", **options):
        scenario = SCENARIOS[scenario] if isinstance(scenario, str) else scenario
        kind = find_kind(scenario.kind)
        calibration = simulated_calibration() if scenario.kind == "respinos" else None
        self.t = 0.0
        self.board = board or make_board(scenario, seed=1)
        self._port, self._cable = BoardPort(self.board, math.inf), cable or (lambda _, data: data)
        self._link = kind.link(self)
        self.controller = kind.controller(options.get("calibration", calibration))
        self.controller.boot(memory, scenario.mode if mode == "own" else mode, self.now)

    @property
    def now(self):
        return EPOCH + self.t

    def read(self):
        return self._cable(self.t, self._port.read()[0]), STEP_S

    def write(self, data):
        self._port.write(data)

    def run_until(self, t):
        while self.t < t:
            self._link.control(self.controller.controls(self.now, connected=False))
            blocks = self._link.read()
            self.t += STEP_S
            self.controller.feed(blocks, self.now)
        return self

    def sent(self, channel):
        """Each message's seconds since the start, and its content."""
        drafts = self.controller.drafts
        return [(ts - EPOCH, content) for name, ts, content in drafts if name == channel]

    def vitals(self, since=0, until=math.inf):
        return [body["payload"] for t, body in self.sent("vitals") if since <= t <= until]

    def events(self, kind):
        events = [{"t": t, **body["event"]} for t, body in self.sent("events")]
        return [event for event in events if event["kind"] == kind]

    def blows(self):
        return [body["value"] for _, body in self.sent("spirometry")]
