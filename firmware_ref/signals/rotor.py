"""How much air passed between the edges of one spin, allowing for inertia and coasting.

Air is counted in edges: what one edge stands for when the rotor keeps pace with the flow.
docs/airflow.md derives the equations.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

# The share of free coasting's deceleration beyond which the air has lost hold of the rotor.
_LOOSE = 0.8
# A rotor that is driven again within this many edges has met a dip in the flow, not its end.
_DIP_EDGES = 8
_MOST_FADING_EDGES = 6.0
# Ripple quicker than the edges makes a rotor read high, by about this much for each second
# of period and unit of squared unsteadiness. Set on the ATS waveforms, which ripple as people do.
_RIPPLE_PER_S = 8.0
_RIPPLE_PERIOD_S = 0.15
_RIPPLE_MEMORY_EDGES = 7
_SPIN_UP_EDGES = 4
_LONGEST_START_S = 0.2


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
        drag = self.drag_per_edge
        drive = max(1 / self.response_edges - drag, drag / 2)
        root = (drive + drag) ** 2 + 4 * drive * (gain + self.friction(period_s))
        return max(0.0, (drive - drag + math.sqrt(max(root, 0.0))) / (2 * drive))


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

    def push(self, period_s: float) -> list[float]:
        held_s, self._held_s = self._held_s, period_s
        if held_s is None:
            return []
        parts = 1
        if self._before_s is not None and 0.6 < period_s / self._before_s < 1.67:
            ratio = held_s / math.sqrt(period_s * self._before_s)
            if 1.8 < ratio < 3.2 and abs(ratio - round(ratio)) < 0.2:
                parts = round(ratio)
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
        self._slowing = (0.0, 0.0)
        self._doubtful: list[Puff] = []
        self._fading_edges = 0.0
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
        return puffs + self._fade()

    def _take(self, period_s: float) -> list[Puff]:
        periods = self._periods
        if not periods:
            periods.extend((period_s, period_s))
            # Half an edge lies before the first one on average, and the rotor lags the air.
            edges = 0.5 + 0.4 * self._dynamics.response_edges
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
        earlier, self._slowing = self._slowing[0], (self._slowing[1], slowing)
        if slowing < _LOOSE:
            settled = self._fade() if len(self._doubtful) > _DIP_EDGES else self._doubtful
            self._doubtful = []
            return [*settled, puff]
        if not self._doubtful:
            # The air still to come is about what it takes for the slowing to double at its
            # present pace: several edges when a breath fades, none after a dead stop.
            pace = max(slowing - earlier, 1e-3) / 2
            self._fading_edges = min(max(_LOOSE / 2 / pace - 1.4, 0.0), _MOST_FADING_EDGES)
        self._doubtful.append(puff)
        return []

    def _ripple_excess(self, period_s: float, gain: float) -> float:
        """Torque goes as flow squared, so an uneven flow spins the rotor more than its mean."""
        push = (gain + self._dynamics.friction(period_s)) / self._dynamics.drag_per_edge
        self._weighed += 1
        if self._weighed > _SPIN_UP_EDGES:
            change = min((push - self._push) ** 2, 1.0)
            self._unsteadiness += (change - self._unsteadiness) / _RIPPLE_MEMORY_EDGES
        self._push = push
        return 1 + _RIPPLE_PER_S * self._unsteadiness * min(period_s, _RIPPLE_PERIOD_S)

    def _fade(self) -> list[Puff]:
        """Settle the doubtful edges as coasting, with the last of the air at their start."""
        settled = []
        for puff in self._doubtful:
            edges = min(puff.edges, self._fading_edges)
            self._fading_edges -= edges
            settled.append(puff._replace(edges=edges))
        self._doubtful = []
        return settled
