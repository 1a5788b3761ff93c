"""The six-parameter monitor's Arduino (Pintavirooj et al. 2021), as its capture shows it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from device_sim.boards import STEP_S
from device_sim.boards.respinos import pose_finger
from device_sim.electrodes import Electrodes
from device_sim.finger import Finger
from device_sim.heart import Heart
from device_sim.scenarios import Scenario

_ECG_COUNTS_A_MV = 50
_PLETH_GAIN = 5_000


class SixParameterBoard:
    """By default as in Figure 8: Appendix B's ids and a zero sum. `as_text` follows the text.

    A line at 115200 baud carries 384 rounds of six packages a second.
    """

    def __init__(
        self, scenario: Scenario, seed: int = 0, as_text: bool = False, rounds_hz: int = 384
    ) -> None:
        self._scenario, self._as_text = scenario, as_text
        heart = Heart(scenario.body_at(0).hr_bpm, seed=seed)
        self._finger = Finger(heart, rounds_hz, seed=seed)
        self._electrodes = Electrodes(heart, rounds_hz, seed=seed)
        self._band = signal.butter(1, (0.3, 15), "bandpass", fs=rounds_hz, output="sos")
        self._band_state = np.zeros((len(self._band), 2))
        self._first_light = 0.0
        self._t = 0.0

    def step(self) -> bytes:
        body = self._scenario.body_at(self._t)
        self._t += STEP_S
        pose_finger(self._finger, body)
        light = np.maximum(self._finger.sample(STEP_S)[0], 1)
        self._first_light = self._first_light or light[0]
        absorbed = np.log(self._first_light / light)
        pulse, self._band_state = signal.sosfilt(self._band, absorbed, zi=self._band_state)
        ecg, pleth = 120 + _ECG_COUNTS_A_MV * self._electrodes.sample(STEP_S), pulse * _PLETH_GAIN
        # These four reach the wire as finished numbers, from modules on the Arduino's I2C bus.
        hr, spo2 = body.hr_bpm * body.finger_in, body.spo2_pct * body.finger_in
        values: list[ArrayLike]
        if self._as_text:
            first, values = 0, [ecg, hr, 110 + pleth, spo2, body.systolic_mmhg, body.celsius]
        else:
            first, values = 1, [ecg, 110 + pleth, hr, spo2, body.celsius, body.systolic_mmhg]
        packages = np.zeros((len(ecg), len(values), 5), np.uint8)
        packages[..., :2] = 0x77, 0xBB
        packages[..., 2] = first + np.arange(len(values))
        packages[..., 3] = np.clip(np.rint(np.broadcast_arrays(*values)), 0, 255).T
        packages[..., 4] = (packages[..., 2] + packages[..., 3]) * self._as_text
        return packages.tobytes()

    def receive(self, data: bytes) -> None:
        """The monitor listens to nothing."""


make = SixParameterBoard
