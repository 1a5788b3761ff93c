"""The respiration and cough patch (Elfaramawy et al. 2019). Its audio never leaves the device."""

from collections.abc import Iterable

from firmware_ref.kinds import Kind
from firmware_ref.measuring.monitor import Monitor, Panel, Sensor
from firmware_ref.measuring.outputs import Count, Output
from firmware_ref.measuring.sensors import post_breathing
from firmware_ref.measuring.taps import Tap
from firmware_ref.modes import MONITORING
from firmware_ref.signals.cough import Cough, CoughDetector
from firmware_ref.signals.motion import MotionBreathing
from firmware_ref.source import Block

_IMU_CHANNELS = ("accel", "gyro", "accel2", "gyro2")


class ChestMotion(Sensor):
    def __init__(self) -> None:
        self._tap = Tap(MotionBreathing, *_IMU_CHANNELS)

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        if taken := self._tap.take(block):
            chain, samples = taken
            others = (samples.get(name) for name in _IMU_CHANNELS[1:])
            post_breathing(chain.feed(samples["accel"], *others), panel, by="motion")
        return ()


class Coughs(Sensor):
    def __init__(self) -> None:
        self._tap = Tap(CoughDetector, "audio")

    def feed(self, block: Block, panel: Panel) -> Iterable[Output]:
        taken = self._tap.take(block)
        return self._counted(taken[0].feed(taken[1]["audio"])) if taken else ()

    def flush(self, panel: Panel) -> Iterable[Output]:
        return self._counted(self._tap.chain.flush()) if self._tap.chain else ()

    def _counted(self, coughs: Iterable[Cough]) -> list[Output]:
        return [Count(self._tap.began_s + cough.t, "cough", 1) for cough in coughs]


def sensors() -> list[Sensor]:
    return [ChestMotion(), Coughs()]


# 10 kHz of 16-bit audio is 200,000 bits a second on the wire.
KIND = Kind({MONITORING: lambda _: Monitor(sensors())}, baud=460_800)
