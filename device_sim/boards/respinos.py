"""The Respinos board on a patient, or on a calibration syringe."""

import numpy as np
from numpy.typing import NDArray

from device_sim.boards import STEP_S
from device_sim.finger import Finger
from device_sim.framing import MONITORING, SPIROMETRY, FramedBoard, section
from device_sim.heart import Heart
from device_sim.lungs import TidalBreathing, forced_blow
from device_sim.probe import Probe
from device_sim.scenarios import Body, Scenario
from device_sim.syringe import calibration_flow
from device_sim.turbine import Rotor, Turbine

_BREATH_FS_HZ, _BLOW_FS_HZ = 100, 500
_REST_S = 2.0
# Breath cools from 37 to about 33 °C on its way to the vane, and sheds some water.
_SHRINKAGE = 306 / 310 * (760 - 47) / (760 - 37.7)


def pose_finger(finger: Finger, body: Body) -> None:
    finger.heart.hr_bpm, finger.heart.systolic_mmhg = body.hr_bpm, body.systolic_mmhg
    finger.spo2_pct, finger.rr_per_min = body.spo2_pct, body.rr_per_min
    finger.inserted, finger.motion_pct = body.finger_in, 3.0 * body.moving


class RespinosBoard(FramedBoard):
    def __init__(self, scenario: Scenario, seed: int = 0, rotor: Rotor | None = None) -> None:
        super().__init__(scenario, seed)
        body = scenario.body_at(0)
        self._finger = Finger(Heart(body.hr_bpm, seed=seed), 100, seed=seed)
        self._probe = Probe(body.celsius, warm=True, seed=seed)
        self._breathing = TidalBreathing(_BREATH_FS_HZ, seed)
        self._turbine = Turbine(rotor, seed)
        self._counter = 0
        self._air_to_come: NDArray[np.float64] = np.zeros(0)

    def test_flows(self) -> list[NDArray[np.float64]]:
        """What passes through the turbine each time that spirometry starts."""
        lungs, seeds = self.scenario.lungs, self.random.integers(2**31, size=16).tolist()
        return [
            _SHRINKAGE * forced_blow(lungs, _BLOW_FS_HZ, effort, seed)
            for effort, seed in zip(self.scenario.efforts, seeds, strict=False)
        ]

    def on_mode(self) -> None:
        if self.mode == SPIROMETRY:
            rest = np.zeros(round(_REST_S * _BLOW_FS_HZ))
            self._air_to_come = np.concatenate([np.append(rest, f) for f in self.test_flows()])

    def sense(self, body: Body) -> bytes:
        if self.mode != MONITORING:
            count = round(STEP_S * _BLOW_FS_HZ)
            flow, self._air_to_come = self._air_to_come[:count], self._air_to_come[count:]
            return self._edges(np.pad(flow, (0, count - len(flow))), _BLOW_FS_HZ)
        pose_finger(self._finger, body)
        infrared, red = self._finger.sample(STEP_S)
        self._probe.body_c = body.celsius
        self._probe.advance(STEP_S)
        flow = self._breathing.flow(round(STEP_S * _BREATH_FS_HZ), body.rr_per_min)
        return (
            self._edges(flow, _BREATH_FS_HZ)
            + section(0x02, np.column_stack([red, infrared]), "<u4")
            + section(0x03, [self._probe.ntc_counts()], "<u2")
        )

    def _edges(self, flow_lps: NDArray[np.float64], fs_hz: float) -> bytes:
        edges = self._turbine.feed(flow_lps, fs_hz)
        offsets = np.minimum((edges.ticks.astype(np.int64) - self._counter) % 2**32, 15_624)
        self._counter = edges.until_tick
        return section(0x01, offsets + 32_768 * edges.forward, "<u2")


class SyringeBoard(RespinosBoard):
    """The same board with a syringe on it, worked through the calibration routine."""

    def __init__(self, syringe_l: float = 3.0, seed: int = 0, rotor: Rotor | None = None) -> None:
        super().__init__(Scenario("A calibration syringe."), seed, rotor)
        self._syringe_l = syringe_l

    def test_flows(self) -> list[NDArray[np.float64]]:
        seed = int(self.random.integers(2**20))
        return calibration_flow(self._syringe_l, fs_hz=_BLOW_FS_HZ, seed=seed)


make = RespinosBoard
