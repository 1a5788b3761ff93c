"""The patch's two inertial sensors and microphone, on someone who breathes, coughs and talks."""

import numpy as np

from device_sim.boards import STEP_S
from device_sim.chest import ChestMotion
from device_sim.framing import FramedBoard, section
from device_sim.room_sound import RoomSound
from device_sim.scenarios import Body, Scenario

_IMU_HZ, _AUDIO_HZ = 32, 10_000
_COUNTS_A_G, _COUNTS_A_DPS = 16_384, 131


class PatchBoard(FramedBoard):
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(scenario, seed)
        self.coughs = 0
        self._chest = ChestMotion(_IMU_HZ, seed)
        self._room = RoomSound(_AUDIO_HZ, seed)
        self._urge = 0.5
        self._spoke = False

    def sense(self, body: Body) -> bytes:
        self._urge += body.coughs_per_min * STEP_S / 60 * self.random.uniform(0, 2)
        if self._urge >= 1:
            self._room.play("cough")
            self.coughs, self._urge, self._spoke = self.coughs + 1, 0.0, False
        elif 0.3 < self._urge < 0.5 and not self._spoke:
            self._room.play("speech")
            self._spoke = True
        imu = self._chest.sample(round(STEP_S * _IMU_HZ), body.rr_per_min, walking=body.moving)
        sensors = ((0x06, imu.accel_g, imu.gyro_dps), (0x07, imu.accel2_g, imu.gyro2_dps))
        return b"".join(
            section(tag, np.hstack([accel * _COUNTS_A_G, gyro * _COUNTS_A_DPS]), "<i2")
            for tag, accel, gyro in sensors
        ) + section(0x08, 32_767 * self._room.sample(round(STEP_S * _AUDIO_HZ)), "<i2")


make = PatchBoard
