"""A telephone line at the base station, on which a telespirometer calls."""

import numpy as np

from device_sim.boards import STEP_S
from device_sim.framing import FramedBoard, section
from device_sim.lungs import forced_blow
from device_sim.scenarios import Body, Scenario
from device_sim.telephone import LINE_HZ, make_call

_FLOW_FS_HZ = 500
_ON_HOOK_S = 1.0
_LINE_NOISE = 0.003


class LineBoard(FramedBoard):
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(scenario, seed)
        self._to_come = np.zeros(0)

    def on_mode(self) -> None:
        if self.mode:
            seed = int(self.random.integers(2**20))
            blows = [
                forced_blow(self.scenario.lungs, _FLOW_FS_HZ, effort, seed + n, breath_in=False)
                for n, effort in enumerate(self.scenario.efforts)
            ]
            call = make_call(blows, _FLOW_FS_HZ, seed=seed)
            self._to_come = np.append(np.zeros(round(_ON_HOOK_S * LINE_HZ)), call)

    def sense(self, body: Body) -> bytes:
        audio = self.random.normal(0, _LINE_NOISE, round(STEP_S * LINE_HZ))
        heard, self._to_come = self._to_come[: len(audio)], self._to_come[len(audio) :]
        audio[: len(heard)] += heard
        return section(0x08, 32_767 * audio, "<i2")


make = LineBoard
