"""How much air passed between the edges of one spin, allowing for inertia and coasting.

Air is counted in edges: what one edge stands for when the rotor keeps pace with the flow.
docs/airflow.md derives the equations.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

# Slowing is a share of free coasting's. Above the first the air may have let go of the rotor;
# above the second, taken of the run-down's own slowing, it has.
_DOUBTFUL = 0.55
_LOOSE = 0.9
# A rotor that is driven again within this many edges has met a dip in the flow, not its end.
_DIP_EDGES = 8
_RUN_DOWN_EDGES = 12
_MOST_FADING_EDGES = 5.0
# Slowing that leaps this far within three edges marks a dead stop, not a fading breath.
_LEAP = 0.6
# Ripple quicker than the edges makes a rotor read high, by about this much for each second
# of period and unit of squared unsteadiness. Set on the ATS waveforms, which ripple as people do.
_RIPPLE_PER_S = 8.0
_RIPPLE_PERIOD_S = 0.15
_RIPPLE_MEMORY_EDGES = 7
_SPIN_UP_EDGES = 4
_LONGEST_START_S = 0.2
_BRISK_PERIOD_S = 0.05


@dataclass(frozen=True)
class RotorDynamics:
    """How a rotor follows the air, and how it slows without any."""

    response_edges: float
    """The air in which it closes 63% of a small gap to the flow's speed."""
    drag_per_edge: float
    viscous_per_s: float
    sliding_edges_per_s2: float

    def friction(self, period_s: float) -> float:
        """The share of its speed that the bearing takes over one edge."""
        return period_s * (self.viscous_per_s + self.sliding_edges_per_s2 * period_s)

    def air_edges(self, period_s: float, gain: float) -> float:
        """The air over one edge in which the logarithm of speed rose by `gain`."""
        push = gain + self.friction(period_s)
        grip = 1 / self.response_edges
        curve = grip + math.copysign(min(self.drag_per_edge, 0.65 * grip), push)
        # The root of curve * slip² + grip * slip = push that is zero in a steady flow.
        return max(0.0, 1 + (math.sqrt(max(grip**2 + 4 * curve * push, 0.0)) - grip) / (2 * curve))


class Puff(NamedTuple):
    """Air that passed evenly between two times."""

    start_s: float
    end_s: float
    edges: float


class MissedEdges:
    """Splits a period that is two or three times as long as both of its neighbours."""

    def __init__(self) -> None:
        self._before_s: float | None = None
        self._held_s: float | None = None
        self._split = False

    def push(self, period_s: float) -> list[float]:
        held_s, self._held_s = self._held_s, period_s
        if held_s is None:
            return []
        parts, before_s = 1, self._before_s
        if before_s is not None and 0.6 < period_s / before_s < 1.67:
            ratio = held_s / math.sqrt(period_s * before_s)
            if 1.8 < ratio < 3.2 and abs(ratio - round(ratio)) < 0.2:
                parts = round(ratio)
        elif before_s is not None and before_s < _BRISK_PERIOD_S and not self._split:
            # Two long periods in a row: no brisk rotor halves its speed within one edge.
            parts = 2 if 1.8 < held_s / before_s < 2.6 and 0.8 < period_s / held_s < 1.5 else 1
        self._split = parts > 1
        self._before_s = held_s / parts
        return [held_s / parts] * parts

    def finish(self) -> list[float]:
        return [] if self._held_s is None else [self._held_s]


class Spin:
    """One unbroken turn of the rotor in one direction, from its first edge until it ends."""

    def __init__(self, dynamics: RotorDynamics, first_edge_s: float, not_before_s: float) -> None:
        self._dynamics = dynamics
        self._time_s = first_edge_s
        self._room_s = min(_LONGEST_START_S, first_edge_s - not_before_s)
        self._missed = MissedEdges()
        self._periods: deque[float] = deque(maxlen=3)
        self._slowing = [0.0, 0.0]
        self._doubtful: list[Puff] = []
        self._weighed = 0
        self._push = self._unsteadiness = 0.0

    def push(self, period_s: float) -> list[Puff]:
        """Take the time to the next edge, and return the air that is now settled."""
        return [puff for period in self._missed.push(period_s) for puff in self._take(period)]

    def finish(self) -> list[Puff]:
        """The rotor has stopped or turned round. A lone edge is the vane rocking in the beam."""
        puffs = [puff for period in self._missed.finish() for puff in self._take(period)]
        if self._periods and not self._doubtful:
            before_s, last_s = self._periods[-2], self._periods[-1]
            puffs += self._take(last_s * max(1.0, last_s / before_s))
        return puffs + self._settle(run_down=True)

    def _take(self, period_s: float) -> list[Puff]:
        periods = self._periods
        if not periods:
            periods.extend((period_s, period_s))
            # Half an edge lies before the first one on average, and the rotor lags the air.
            edges = 0.5 + 0.65 * self._dynamics.response_edges
            lead_s = min(self._room_s, 2 * edges * period_s)
            return [Puff(self._time_s - lead_s, self._time_s, edges)]
        periods.append(period_s)
        gained, coming = math.log(periods[0] / periods[1]), math.log(periods[1] / periods[2])
        # The mean spans a whole turn, so the vane's asymmetry cancels.
        gain = (gained + coming) / 2
        if gained > max(0.25, coming):
            # A surge that has passed must not be counted again, as a false peak.
            gain = math.sqrt(gained * coming) if coming > 0 else coming / 2
        return self._weigh(periods[1], gain)

    def _weigh(self, period_s: float, gain: float) -> list[Puff]:
        dynamics = self._dynamics
        edges = dynamics.air_edges(period_s, gain) / self._ripple_excess(period_s, gain)
        puff = Puff(self._time_s, self._time_s + period_s, edges)
        self._time_s = puff.end_s
        slowing = -gain / (dynamics.drag_per_edge + dynamics.friction(period_s))
        if slowing >= _DOUBTFUL:
            self._doubtful.append(puff)
            self._slowing.append(slowing)
            return []
        settled = self._settle(run_down=False)
        self._slowing = [self._slowing[-1], slowing]
        return [*settled, puff]

    def _ripple_excess(self, period_s: float, gain: float) -> float:
        """Torque goes as flow squared, so an uneven flow spins the rotor more than its mean."""
        push = (gain + self._dynamics.friction(period_s)) / self._dynamics.drag_per_edge
        self._weighed += 1
        if self._weighed > _SPIN_UP_EDGES:
            change = min((push - self._push) ** 2, 1.0)
            self._unsteadiness += (change - self._unsteadiness) / _RIPPLE_MEMORY_EDGES
        self._push = push
        return 1 + _RIPPLE_PER_S * self._unsteadiness * min(period_s, _RIPPLE_PERIOD_S)

    def _settle(self, run_down: bool) -> list[Puff]:
        """Decide, now that their sequel is known, which doubtful edges were mere coasting."""
        puffs, self._doubtful = self._doubtful, []
        slowing = self._slowing
        if not puffs or (not run_down and sum(s >= _LOOSE for s in slowing) <= _DIP_EDGES):
            return puffs
        # A run-down shows how this rotor coasts today, whatever it did when calibrated.
        free, dead_stop = 1.0, max(slowing[2:4]) - slowing[0] > _LEAP
        if run_down:
            free = min(max(median(slowing[2:][-_RUN_DOWN_EDGES:]), 0.7 if dead_stop else 1), 1.3)
        fading: float | None = None
        for at, puff in enumerate(puffs):
            share = slowing[at + 2] / free
            if fading is None and share >= _LOOSE:
                # The air still to come is about what it takes for the slowing to double at
                # its present pace: several edges when a breath fades, none after a dead stop.
                pace = max(share - slowing[at] / free, 1e-3)
                fading = min(max(0.8 / pace - 2.2, 0.0), _MOST_FADING_EDGES)
                if dead_stop and at <= 3:
                    fading = 0.0
                    # The edges in which the air stopped were driven for a part of their time.
                    for edge in range(at):
                        driven = max(0.0, 1 - slowing[edge + 2] / free)
                        puffs[edge] = puffs[edge]._replace(edges=driven)
            elif share < 0.7:
                fading = None
            if fading is not None:
                puffs[at] = puff._replace(edges=min(puff.edges, fading))
                fading -= puffs[at].edges
        return puffs
