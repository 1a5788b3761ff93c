"""The apnoea monitor's amplifier and Arduino sketch (Wakidi et al. 2021, snippets 2 to 5)."""

import numpy as np
from scipy import signal

from device_sim.boards import STEP_S
from device_sim.boards.respinos import pose_finger
from device_sim.finger import FULL_SCALE_COUNTS, Finger
from device_sim.heart import Heart
from device_sim.scenarios import Scenario

_LOOP_HZ = 100
_BAND_HZ = (0.23, 2.3)
_ADC_TOP = 1023
_GAIN = 100_000
_BEAT_THRESHOLD = 200
_WATCH_LOOPS = 500
# The paper's ratio of two logarithms changes with the amplifier's gain, so it cannot be modelled
# from the text. This board uses the ratio of ratios with the textbook line.
_SPO2_AT_ZERO, _SPO2_SLOPE = 110.0, 25.0


class ApnoeaBoard:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.vibrating = False
        self._scenario = scenario
        heart = Heart(scenario.body_at(0).hr_bpm, seed=seed)
        self._finger = Finger(heart, _LOOP_HZ, breathing_pct=0.05, seed=seed)
        self._band = signal.butter(1, _BAND_HZ, "bandpass", fs=_LOOP_HZ, output="sos")
        self._band_state = np.zeros((len(self._band), 2, 2))
        self._steady: np.ndarray[tuple[int, ...], np.dtype[np.float64]] | None = None
        self._loops = self._beats = self._first_beat_loop = 0
        self._in_beat = self._had_beat = self._own_alarm = self._asked = False
        self._squares = [0.0, 0.0]

    def step(self) -> bytes:
        pose_finger(self._finger, self._scenario.body_at(self._loops / _LOOP_HZ))
        light = np.array(self._finger.sample(STEP_S))
        flooded = light[0] >= FULL_SCALE_COUNTS
        if self._steady is None:
            self._steady = light[:, :1]
        absorbed = np.where(flooded, 0, np.log(self._steady / np.maximum(light, 1)))
        pulses, self._band_state = signal.sosfilt(self._band, absorbed, zi=self._band_state)
        # The amplifier has one supply, so it clips at zero; unshaded light drives it to the top.
        counts = np.where(flooded, _ADC_TOP, np.clip(_GAIN * pulses, 0, _ADC_TOP)).astype(int)
        return "".join(map(self._loop, *counts.tolist(), *pulses.tolist())).encode()

    def receive(self, data: bytes) -> None:
        if (last := max(data.rfind(b"v1w"), data.rfind(b"v0w"))) >= 0:
            self._asked = data[last + 1] == ord("1")
        self.vibrating = self._asked or self._own_alarm

    def _loop(self, infrared: int, red: int, infrared_ac: float, red_ac: float) -> str:
        self._loops += 1
        self._squares = [self._squares[0] + infrared_ac**2, self._squares[1] + red_ac**2]
        printed = ""
        if infrared > _BEAT_THRESHOLD:
            self._in_beat = True
        elif self._in_beat:
            printed = self._beat()
        if self._loops % _WATCH_LOOPS == 0:
            if not self._had_beat:
                self._beats, self._in_beat, self._own_alarm = 0, False, True
                self._squares = [0.0, 0.0]
                printed += "k0li0j"
            self._had_beat = False
        self.vibrating = self._asked or self._own_alarm
        return f"{printed}a{red}bc{infrared}d"

    def _beat(self) -> str:
        ratio = (self._squares[1] / max(self._squares[0], 1e-18)) ** 0.5
        printed = f"i{_SPO2_AT_ZERO - _SPO2_SLOPE * ratio:.2f}j"
        self._in_beat, self._had_beat, self._squares = False, True, [0.0, 0.0]
        self._beats += 1
        if self._beats == 1:
            self._first_beat_loop = self._loops
        elif self._beats == 6:
            elapsed_ms = (self._loops - self._first_beat_loop) * 1000 // _LOOP_HZ
            printed += f"k{300_000 // elapsed_ms % 256}l"
            self._beats, self._own_alarm = 0, False
        return printed


make = ApnoeaBoard
