"""What a mode's measurement gives the device. `t` is seconds since its first sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from numpy.typing import ArrayLike

from firmware_ref.source import Block
from respinos_core.protocol.curve import CurveValues
from respinos_core.protocol.waveform import WaveformBlock


@dataclass(frozen=True, slots=True)
class Vitals:
    t: float
    values: Mapping[str, float | None]
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why a value is absent, where that is known."""


@dataclass(frozen=True, slots=True)
class Waveform:
    t: float
    block: WaveformBlock


@dataclass(frozen=True, slots=True, eq=False)
class Manoeuvre:
    t: float
    values: CurveValues
    fs_hz: float
    volume_l: ArrayLike
    flow_lps: ArrayLike


@dataclass(frozen=True, slots=True)
class Ratio:
    """A blow measured without a calibration, of which only FEV1/FVC means anything."""

    t: float
    ratio_pct: float


@dataclass(frozen=True, slots=True)
class Condition:
    """Whether a condition holds now. It may be repeated: the device sends only its changes."""

    t: float
    kind: str
    active: bool
    cause: str | None = None


@dataclass(frozen=True, slots=True)
class Count:
    t: float
    kind: str
    count: int


@dataclass(frozen=True, slots=True)
class Discarded:
    """A blow or a call that gave no result."""

    t: float
    reason: str


Output = Vitals | Waveform | Manoeuvre | Ratio | Condition | Count | Discarded


class Measurement(Protocol):
    """All that one session does with its samples. No I/O."""

    def feed(self, block: Block) -> list[Output]: ...

    def flush(self) -> list[Output]:
        """The session ends: give what is still held."""
