"""Airflow at the mouth, expiration positive: quiet breathing and forced blows."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Effort = Literal["good", "hesitant", "weak", "cough", "early_stop", "shallow"]
EFFORTS: tuple[Effort, ...] = ("good", "hesitant", "weak", "cough", "early_stop", "shallow")

_BREATH_IN_SHARE = 0.4
_LONGEST_BLOW_S = 16.0


@dataclass(frozen=True)
class Lungs:
    """Two compartments, each emptying as fast as its recoil and airway resistance allow."""

    capacity_l: float
    fast_s: float
    slow_s: float
    slow_share: float
    muscle_limit_lps: float


NORMAL = Lungs(capacity_l=4.6, fast_s=0.40, slow_s=1.4, slow_share=0.24, muscle_limit_lps=9.5)
OBSTRUCTED = Lungs(capacity_l=3.3, fast_s=0.32, slow_s=3.0, slow_share=0.70, muscle_limit_lps=6.0)
RESTRICTED = Lungs(capacity_l=2.3, fast_s=0.30, slow_s=1.0, slow_share=0.24, muscle_limit_lps=6.5)
LUNGS = {"normal": NORMAL, "obstructed": OBSTRUCTED, "restricted": RESTRICTED}


class TidalBreathing:
    """Quiet breathing whose rate and depth may change from one block to the next."""

    def __init__(self, fs_hz: float, seed: int = 0, variability: float = 0.04) -> None:
        self._fs_hz = fs_hz
        self._variability = variability
        self._random = np.random.default_rng(seed)
        self._rest_of_breath: NDArray[np.float64] = np.zeros(0)

    def flow(self, samples: int, rate_per_min: float, tidal_l: float = 0.5) -> NDArray[np.float64]:
        """The next samples in L/s. A breath under way is finished; under 1 a minute is apnoea."""
        flow = self._rest_of_breath
        while len(flow) < samples:
            if rate_per_min < 1:
                more = np.zeros(samples - len(flow))
            else:
                length, depth = self._random.lognormal(0, self._variability * np.array([1, 2]))
                more = self._breath(60 / rate_per_min * length, tidal_l * depth)
            flow = np.concatenate((flow, more))
        self._rest_of_breath = flow[samples:]
        return flow[:samples]

    def _breath(self, period_s: float, tidal_l: float) -> NDArray[np.float64]:
        """The diaphragm draws half a sine; recoil then empties the lungs, fading to a pause."""
        total = max(4, round(period_s * self._fs_hz))
        drawing = max(2, round(min(_BREATH_IN_SHARE * period_s, 2.0) * self._fs_hz))
        breath_in = np.sin(np.pi * (np.arange(drawing) + 0.5) / drawing)
        share = (np.arange(total - drawing) + 0.5) / (total - drawing)
        fading = share * max(3.5, period_s * (1 - _BREATH_IN_SHARE) / 0.8)
        breath_out = fading * np.exp(-fading) * (1 - share**4)
        shape = np.concatenate((-breath_in / breath_in.sum(), breath_out / breath_out.sum()))
        return np.asarray(shape * tidal_l * self._fs_hz, dtype=np.float64)


def forced_blow(
    lungs: Lungs, fs_hz: float, effort: Effort = "good", seed: int = 0, *, breath_in: bool = True
) -> NDArray[np.float64]:
    """One manoeuvre in L/s: a rest, a full breath in, the blow, and a rest."""
    random = np.random.default_rng(seed)
    filled_l = lungs.capacity_l * random.normal(1, 0.006) * (0.8 if effort == "shallow" else 1)
    fast_l, slow_l = filled_l * (1 - lungs.slow_share), filled_l * lungs.slow_share
    strength = random.normal(1, 0.02)
    blow: list[float] = []
    for index in range(round((1.6 if effort == "early_stop" else _LONGEST_BLOW_S) * fs_hz)):
        airways_lps = fast_l / lungs.fast_s + slow_l / lungs.slow_s
        if airways_lps < 0.005:
            break
        push = strength * _push(effort, index / fs_hz)
        flow = min(airways_lps * min(1.0, 1.5 * push), lungs.muscle_limit_lps * push)
        fast_l -= flow / airways_lps * fast_l / lungs.fast_s / fs_hz
        slow_l -= flow / airways_lps * slow_l / lungs.slow_s / fs_hz
        blow.append(flow)
    # The air in the mouth and throat rounds every corner.
    throat = np.hanning(max(3, round(0.05 * fs_hz)))
    rest = np.zeros(round(0.5 * fs_hz))
    parts = [rest, np.convolve(blow, throat / throat.sum()), *[rest] * 5]
    if breath_in:
        drawn = np.sin(np.linspace(0, np.pi, round(1.5 * fs_hz)))
        parts[:0] = [rest, -drawn / drawn.sum() * 0.6 * filled_l * fs_hz]
    return np.concatenate(parts)


def _push(effort: Effort, time_s: float) -> float:
    """The share of full expiratory pressure at a time into the blow."""
    if effort == "hesitant":
        return 0.07 + 0.93 * -math.expm1(-max(0.0, time_s - 0.6) / 0.08)
    if effort == "weak":
        return 0.3 * -math.expm1(-time_s / 0.25) * (1 + 0.1 * math.sin(5 * time_s))
    if effort == "cough" and 0.35 < time_s < 0.5:
        return 0.02
    return -math.expm1(-time_s / 0.025)
