"""Ramp rates that vary with output, or with the configuration of a multi-stage unit.

Every ramp row is written at the resource's fastest rate, and what a slower rate loses is drawn on it:

    move + lost <= fastest rate * time        lost = fastest rate * time - how far it can move from where it is

By range, `lost` is piecewise linear in the output that the move begins from. That output is split into pieces, each
with its own slope. Where the slopes rise, the pieces fill in order unaided. Where one falls, a binary variable holds
the order, and a resource gets its binaries only once a solution has moved it too fast.

A ramps 2 MW a minute up to 60 MW, and 4 MW a minute above. From 46 MW it reaches 56, and then 60 + 3 * 4 = 72:

>>> from clearing.examples import clear, load, unit
>>> low = {"from_mw": 0, "to_mw": 60, "up_mw_per_min": 2, "down_mw_per_min": 2}
>>> high = {"from_mw": 60, "to_mw": 100, "up_mw_per_min": 4, "down_mw_per_min": 4}
>>> a, b = unit("A", 100, bid=20, mw=46, ramp_ranges=[low, high]), unit("B", 100, bid=30)
>>> clear(a, b, load(100, 100), fmm={"enabled": False})("awards", "mw", resource="A")
[56.0, 72.0]
"""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.ramp import Ramp
from clearing.inputs.run import RunInputs
from clearing.solver.linear import Linear
from clearing.solver.program import Program, SharedRows
from clearing.solver.solution import Solution

PIECES = "ramp range"
"""How the names of the rows that split an output into pieces begin."""
_FLAT = 1e-6  # a smaller change of slope is rounding


class VaryingRates:
    """Arrays are `[resource, interval]`, in MW above the base output and times the sign."""

    def __init__(self, program: Program, inputs: RunInputs) -> None:
        self._program, self._ramp = program, inputs.fleet.ramp.above(inputs.roster.base_mw)
        self._has_ranges = inputs.roster.has_ramp_ranges[:, None]
        self.varies = {sign: (mw > self._ramp.slowest_mw[sign])[:, None] for sign, mw in self._ramp.fastest_mw.items()}
        self._pieces: list[_Pieces] = []
        self._limits: dict[int, list[tuple[SharedRows, Floats]]] = {1: [], -1: []}
        self._lost_to_configuration: dict[int, Linear] = {}

    def slow(
        self,
        limit: SharedRows,
        sign: int,
        where: Flags,
        origin: Linear,
        range_mw: tuple[Floats, Floats],
        intervals: float = 1,
    ) -> Linear | float:
        """Draw on a limit what is lost in so many intervals from `origin`, which lies within `range_mw`.

        Returns the part that is lost to ranges of output.
        """
        where = where & self.varies[sign]
        self._limits[sign].append((limit, np.where(where, intervals, 0.0)))
        if sign in self._lost_to_configuration:
            limit.draw(self._lost_to_configuration[sign] * (where * intervals))
        if not (where := where & self._has_ranges).any():
            return 0.0
        ramp = self._ramp.times(intervals)
        self._pieces.append(pieces := _Pieces(self._program, limit, ramp, sign, where, origin, range_mw))
        return pieces.lost

    def slow_configurations(self, sign: int, lost: Linear) -> None:
        """`lost` is what the running configuration loses in one interval. Every limit takes it, now or later."""
        self._lost_to_configuration[sign] = lost
        for limit, intervals in self._limits[sign]:
            limit.draw(lost * intervals)

    def guard_order(self, solution: Solution) -> bool:
        """Add binaries for the resources that a solution moves too fast, and say whether there were any."""
        return sum(pieces.guard_order(solution) for pieces in self._pieces) > 0


class _Pieces:
    """The output that one limit's moves begin from, as pieces over each of which the ramp lost is linear."""

    def __init__(
        self,
        program: Program,
        limit: SharedRows,
        ramp: Ramp,
        sign: int,
        where: Flags,
        origin: Linear,
        range_mw: tuple[Floats, Floats],
    ) -> None:
        self._program, self._limit, self._ramp, self._sign, self._origin = program, limit, ramp, sign, origin
        self._name = f"{PIECES} of {limit.name}"
        self._edges_mw = edges_mw = _edges_mw(ramp, sign, *(np.where(where, mw, 0.0) for mw in range_mw))
        lost_mw, widths_mw = np.array([self._lost_mw(mw) for mw in edges_mw]), np.diff(edges_mw, axis=0)
        exists = (widths_mw > 0) & (np.ptp(lost_mw, axis=0) > MW_TOLERANCE)
        slopes = np.diff(lost_mw, axis=0) / np.where(exists, widths_mw, np.inf)
        slopes[np.abs(slopes) < _FLAT] = 0.0
        self._pieces = program.variables(self._name, exists, upper=widths_mw)
        program.constrain(self._name, exists.any(axis=0), self._pieces.total() + edges_mw[0] == origin)
        self.lost = (self._pieces * slopes).total() + lost_mw[0] * where
        limit.draw(self.lost)

        self._unguarded = np.zeros_like(exists)
        """`[piece, resource, interval]`: its slope is below the last one's, so it is better filled first."""
        last_slope = np.full(where.shape, -np.inf)
        for index, slope in enumerate(slopes):
            self._unguarded[index] = exists[index] & (slope < last_slope - _FLAT)
            last_slope = np.where(exists[index], slope, last_slope)

    def _lost_mw(self, from_mw: Floats) -> Floats:
        return self._ramp.fastest_mw[self._sign][:, None] - self._ramp.distance_mw(self._sign, self._sign * from_mw)

    def guard_order(self, solution: Solution) -> bool:
        if not self._unguarded.any():
            return False
        hidden_mw = self._lost_mw(solution.value(self._origin)) - solution.value(self.lost)
        is_too_fast = np.minimum(hidden_mw, solution.value(self._limit.excess) + hidden_mw) > MW_TOLERANCE
        kinks = self._unguarded & (self._unguarded & is_too_fast).any(axis=(0, 2))[:, None]
        for index in np.flatnonzero(kinks.any(axis=(1, 2))).tolist():
            self._fill_in_order(index, kinks[index])
        self._unguarded &= ~kinks
        return bool(kinks.any())

    def _fill_in_order(self, index: int, where: Flags) -> None:
        """The pieces from `index` on are empty unless all those before it are full."""
        program, edges_mw, name = self._program, self._edges_mw, f"{self._name}, past edge {index}"
        is_past = program.variables(name, where, upper=1, integer=True)
        before, after = self._pieces[:index].total(), self._pieces[index:].total()
        program.constrain(f"{name}, before", where, before >= is_past * (edges_mw[index] - edges_mw[0]))
        program.constrain(f"{name}, after", where, after <= is_past * (edges_mw[-1] - edges_mw[index]))


def _edges_mw(ramp: Ramp, sign: int, least_mw: Floats, most_mw: Floats) -> Floats:
    """`[edge, resource, interval]`, rising. The slope changes where a move begins, or ends, at the end of a range."""
    assert ramp.ranges
    breaks_mw = np.zeros((len(least_mw), ramp.ranges.breaks_mw.shape[1]))
    breaks_mw[ramp.ranges.units] = ramp.ranges.breaks_mw
    kinks_mw = np.sort(sign * np.hstack((breaks_mw, ramp.origin_mw(sign, breaks_mw))), axis=1).T[..., None]
    edges_mw = np.array([least_mw, *np.clip(kinks_mw, least_mw, most_mw), most_mw])
    for index in range(1, len(edges_mw)):  # edges that differ only by rounding become one
        is_same = edges_mw[index] - edges_mw[index - 1] < MW_TOLERANCE / 100
        edges_mw[index] = np.where(is_same, edges_mw[index - 1], edges_mw[index])
    return edges_mw
