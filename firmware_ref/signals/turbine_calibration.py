"""A turbine's constants, learnt from strokes of a calibration syringe."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import nnls

from firmware_ref.signals.filters import Samples
from firmware_ref.signals.rotor import MissedEdges, RotorDynamics, Spin

TICK_S = 16e-6
COUNTER_SIZE = 2**32
STANDSTILL_S = 1.0
# Edges closer than this are a comparator bouncing: at 16 L/s they are about 1 ms apart.
SHORTEST_PERIOD_S = 2e-4
# ATS/ERS 2019: 2.5% for the device and 0.5% for the syringe.
CHECK_PCT = 3.0
MIN_STROKE_EDGES = 40
MIN_SPEED_SPREAD = 3.0
_MIN_COASTING_EDGES = 8
# Response and coasting both grow with inertia; their ratio is a matter of the vane's shape.
_USUAL_SHARE = 0.35

Stroke = tuple[ArrayLike, ArrayLike]
"""The ticks of one stroke's edges, until the rotor has stopped, and PT2's level at each."""


class BadCalibration(ValueError):
    """Strokes, or a stored calibration, that cannot be used. The text says what to do."""


@dataclass(frozen=True)
class TurbineCalibration:
    out_l_per_edge: float
    in_l_per_edge: float
    dynamics: RotorDynamics
    errors_pct: tuple[float, ...] = ()
    """How far each calibration stroke reads from the syringe's volume."""

    @property
    def passed(self) -> bool:
        """Whether there were strokes, and all of them read within ±3%."""
        return bool(self.errors_pct) and max(map(abs, self.errors_pct)) <= CHECK_PCT

    def litres_per_edge(self, forward: bool) -> float:
        return self.out_l_per_edge if forward else -self.in_l_per_edge

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "errors_pct": list(self.errors_pct), "passed": self.passed}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "TurbineCalibration":
        try:
            dynamics = stored["dynamics"]
            return cls(
                _within(stored, "out_l_per_edge", 1e-4, 0.2),
                _within(stored, "in_l_per_edge", 1e-4, 0.2),
                RotorDynamics(
                    _within(dynamics, "response_edges", 0.01, 1000),
                    _within(dynamics, "drag_per_edge", 1e-4, 2),
                    _within(dynamics, "viscous_per_s", 0, 100),
                    _within(dynamics, "sliding_edges_per_s2", 0, 10_000),
                ),
                tuple(float(error) for error in stored.get("errors_pct", ())),
            )
        except KeyError as error:
            raise BadCalibration(f"the calibration lacks {error}: calibrate again") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise BadCalibration(f"the calibration is damaged ({error}): calibrate again") from None


# Adiono 2022: 100 edges a second at 100 L/min, and periods that grow 12% an edge in coasting.
# Good enough to count breaths with, not to report litres.
UNCALIBRATED = TurbineCalibration(1 / 60, 1 / 60, RotorDynamics(3.0, 0.12, 0.0, 0.0))


@dataclass(frozen=True)
class _Sweep:
    forward: bool
    periods_s: Samples

    def air_edges(self, dynamics: RotorDynamics) -> float:
        spin = Spin(dynamics, 0.0, -math.inf)
        puffs = [puff for period_s in self.periods_s.tolist() for puff in spin.push(period_s)]
        return sum(puff.edges for puff in puffs + spin.finish())


def split_strokes(ticks: ArrayLike, forward: ArrayLike) -> list[Stroke]:
    """Cut a recording wherever the rotor stops or turns round, dropping mere twitches."""
    counts, levels = np.asarray(ticks, dtype=np.int64), np.asarray(forward, dtype=np.bool_)
    cuts = 1 + np.flatnonzero((_periods_s(counts) > STANDSTILL_S) | (levels[1:] != levels[:-1]))
    pieces = zip(np.split(counts, cuts), np.split(levels, cuts), strict=True)
    return [piece for piece in pieces if len(piece[0]) >= MIN_STROKE_EDGES / 4]


def calibrate(strokes: Sequence[Stroke], syringe_l: float = 3.0) -> TurbineCalibration:
    """Learn from full strokes both ways, slow to fast, each pushed right up to the end stop."""
    if not 0.5 <= syringe_l <= 10:
        raise BadCalibration("the syringe must hold 0.5 to 10 L")
    sweeps = _read_strokes(strokes)
    forward = np.array([sweep.forward for sweep in sweeps], dtype=np.bool_)
    if min(forward.sum(), (~forward).sum()) < 3:
        raise BadCalibration("give at least three strokes each way: slow, medium and fast")
    typical_s = [float(np.median(sweep.periods_s)) for sweep in sweeps]
    if max(typical_s) < MIN_SPEED_SPREAD * min(typical_s):
        raise BadCalibration("the strokes are too alike in speed: take from 0.5 s to 5 s a stroke")

    dynamics = _fit_response(sweeps, forward, _fit_coasting(sweeps))
    edges = np.array([sweep.air_edges(dynamics) for sweep in sweeps])
    odd = edges / np.where(forward, np.median(edges[forward]), np.median(edges[~forward])) - 1
    if abs(odd[worst := int(np.argmax(np.abs(odd)))]) > 0.08:
        raise BadCalibration(
            f"stroke {worst + 1} is {odd[worst]:+.0%} off the others: "
            "empty the syringe fully and check for leaks"
        )
    scales = (float(syringe_l / edges[way].mean()) for way in (forward, ~forward))
    return check(TurbineCalibration(next(scales), next(scales), dynamics), strokes, syringe_l)


def check(
    calibration: TurbineCalibration, strokes: Sequence[Stroke], syringe_l: float = 3.0
) -> TurbineCalibration:
    """The daily check: the same constants, with `errors_pct` and `passed` for these strokes."""
    volumes_l = [
        sweep.air_edges(calibration.dynamics) * abs(calibration.litres_per_edge(sweep.forward))
        for sweep in _read_strokes(strokes)
    ]
    errors_pct = tuple(round(100 * (volume_l / syringe_l - 1), 2) for volume_l in volumes_l)
    return replace(calibration, errors_pct=errors_pct)


def _within(stored: Mapping[str, Any], name: str, low: float, high: float) -> float:
    if not low <= (value := float(stored[name])) <= high:
        raise ValueError(f"{name} must be {low:g} to {high:g}")
    return value


def _periods_s(ticks: ArrayLike) -> Samples:
    counts = np.asarray(ticks, dtype=np.int64)
    steps = (counts[1:] - counts[:-1]) % COUNTER_SIZE
    return np.asarray(steps * TICK_S, dtype=np.float64)


def _read_strokes(strokes: Sequence[Stroke]) -> list[_Sweep]:
    sweeps = []
    for number, stroke in enumerate(strokes, start=1):
        pieces = split_strokes(stroke[0], stroke[1])
        if len(pieces) > 1:
            raise BadCalibration(f"stroke {number} stops or turns round: make it in one movement")
        ticks, levels = map(np.asarray, pieces[0] if pieces else ([], []))
        bounces = 1 + np.flatnonzero(_periods_s(ticks) < SHORTEST_PERIOD_S)
        periods_s = _periods_s(np.delete(ticks, bounces))
        if len(periods_s) < MIN_STROKE_EDGES:
            raise BadCalibration(f"stroke {number} hardly turned the rotor: check the connection")
        sweeps.append(_Sweep(bool(levels[0]), periods_s))
    return sweeps


def _fit_coasting(sweeps: list[_Sweep]) -> RotorDynamics:
    """Drag and friction, from how the rotor runs down after the plunger meets its stop."""
    runs = [run for sweep in sweeps if (run := _run_down(sweep.periods_s)) is not None]
    if len(runs) < 2:
        raise BadCalibration(
            "the rotor was not seen running down: push to the end stop without slowing, "
            "then wait until it is still"
        )
    periods_s, losses = np.concatenate(runs, axis=1)
    terms = np.stack([np.ones_like(periods_s), periods_s, periods_s**2], axis=1)
    drag, viscous, sliding = nnls(terms / losses[:, None], np.ones_like(losses))[0].tolist()
    if drag < 1e-3:
        raise BadCalibration("the rotor does not run down freely: clean or replace the turbine")
    return RotorDynamics(_USUAL_SHARE / drag, drag, viscous, sliding)


def _run_down(raw_periods_s: Samples) -> Samples | None:
    """The periods of a stroke's free coasting, and the logarithm of speed lost over each."""
    missed = MissedEdges()
    mended = [period for raw_s in raw_periods_s.tolist() for period in missed.push(raw_s)]
    periods_s = np.array(mended)
    losses = np.log(periods_s[2:] / periods_s[:-2]) / 2
    driven = np.flatnonzero(losses < np.median(losses[-2 * _MIN_COASTING_EDGES :]) / 4)
    # The first edges still feel the last of the air.
    first = int(driven[-1]) + 4 if len(driven) else 0
    if len(losses) - first < _MIN_COASTING_EDGES or losses[first:].min() <= 0:
        return None
    return np.stack([periods_s[first + 1 : -1], losses[first:]])


def _fit_response(
    sweeps: list[_Sweep], forward: NDArray[np.bool_], coasting: RotorDynamics
) -> RotorDynamics:
    """The response with which slow and fast strokes hold the same air."""

    def misfit(share: float) -> float:
        dynamics = replace(coasting, response_edges=share / coasting.drag_per_edge)
        edges = np.array([sweep.air_edges(dynamics) for sweep in sweeps])
        scatter = sum(way.sum() * edges[way].var() for way in (forward, ~forward))
        # A stroke is uncertain by most of an edge, which leaves six of them a loose hold on
        # the response; so a factor of 1.3 from the usual counts as much as one such error.
        return float(scatter / 0.7**2 + (math.log(share / _USUAL_SHARE) / math.log(1.3)) ** 2)

    share = min(np.geomspace(0.1, 0.65, 25).tolist(), key=misfit)
    return replace(coasting, response_edges=share / coasting.drag_per_edge)
