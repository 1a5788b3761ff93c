"""The telespirometer's base station (Brooker 2020): listens to a line, and decodes each call."""

import math

import numpy as np

from firmware_ref.kinds import Calibration, Kind
from firmware_ref.measuring.outputs import Discarded, Manoeuvre, Output, Ratio
from firmware_ref.measuring.spirometer import fitted
from firmware_ref.measuring.taps import Tap
from firmware_ref.modes import SPIROMETRY, Refused
from firmware_ref.signals.filters import Samples
from firmware_ref.signals.phone_spirometry import (
    MAX_CALL_S,
    PhoneCalibration,
    UnusableCall,
    decode_call,
)
from firmware_ref.source import BLOCK_S, Block
from respinos_core.protocol.body import number
from respinos_core.protocol.curve import integrate_flow

# A call is over when its tone has been gone for longer than any blow sweeps it.
_HUNG_UP_S = 3.0
_VOICE_BAND_HZ = (200, 3400)
_TONE_WIDTH_HZ = 200
# Noise puts a sixteenth of its power in that width.
_TONE_SHARE = 0.4


class BaseStation:
    def __init__(self, calibration: PhoneCalibration | None) -> None:
        self._calibration = calibration
        self._tap = Tap(float, "audio")
        self._call: list[Samples] = []
        self._fs_hz = 0.0
        self._t = self._call_began = self._tone_at = 0.0

    def feed(self, block: Block) -> list[Output]:
        taken = self._tap.take(block)
        if taken is None or not len(audio := taken[1]["audio"]):
            self._t += block.duration_s
            return []
        self._fs_hz, outputs = taken[0], []
        for piece in np.array_split(audio, max(round(block.duration_s / BLOCK_S), 1)):
            began, self._t = self._t, self._t + len(piece) / self._fs_hz
            if _holds_tone(piece, self._fs_hz):
                self._tone_at = self._t
                self._call_began = self._call_began if self._call else began
            elif not self._call:
                continue
            self._call.append(piece)
            full = self._t - self._call_began > MAX_CALL_S - 2 * BLOCK_S
            if full or self._t - self._tone_at >= _HUNG_UP_S:
                outputs += self.flush()
        return outputs

    def flush(self) -> list[Output]:
        if not self._call:
            return []
        sound, self._call = np.concatenate(self._call), []
        try:
            call = decode_call(sound, self._fs_hz, self._calibration)
        except UnusableCall as error:
            return [Discarded(self._call_began, str(error))]
        outputs: list[Output] = []
        for blow in call.blows:
            t, end_s = self._call_began + blow.t, blow.t + len(blow.flow) / call.fs_hz
            around = sound[max(int((blow.t - 1) * self._fs_hz), 0) : math.ceil(end_s * self._fs_hz)]
            if np.isnan(around).any():
                outputs.append(Discarded(t, "samples were lost during the blow"))
            elif blow.values is None:
                outputs.append(Ratio(t, blow.ratio_pct))
            else:
                volume_l = integrate_flow(blow.flow, call.fs_hz)
                outputs.append(fitted(Manoeuvre(t, blow.values, call.fs_hz, volume_l, blow.flow)))
        return outputs


def _holds_tone(sound: Samples, fs_hz: float) -> bool:
    power = np.abs(np.fft.rfft(np.nan_to_num(sound))) ** 2
    hz = np.fft.rfftfreq(len(sound), 1 / fs_hz)
    in_band = (hz >= _VOICE_BAND_HZ[0]) & (hz <= _VOICE_BAND_HZ[1])
    if not (total := power[in_band].sum()):
        return False
    near_peak = np.abs(hz - hz[np.argmax(power * in_band)]) <= _TONE_WIDTH_HZ / 2
    return bool(power[near_peak & in_band].sum() > _TONE_SHARE * total)


def _base_station(stored: Calibration) -> BaseStation:
    constants = [number((stored or {}).get(name)) for name in ("hz_per_lps", "tilt_span_lps")]
    try:
        return BaseStation(PhoneCalibration(*constants) if any(constants) else None)
    except ValueError as error:
        raise Refused(f"the device's calibration is wrong: {error}") from None


# 8 kHz of 16-bit audio is 160,000 bits a second on the wire.
KIND = Kind({SPIROMETRY: _base_station}, baud=230_400)
