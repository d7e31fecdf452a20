"""The cost of losses that their linearisation leaves out, along the directions in which a run's flows have moved.

    cost = sum over branches of price * r * (flow - flow at the linearisation)^2 / base MVA

Without it, two units that losses make equally dear would take turns for ever. The directions are orthonormal in that
cost, so it is a sum of squares, each one row with a stepped cost. It is 0 once the flows have settled.

The same units mostly share the margin in the next run, so that starts with the main directions of this one.
"""

from copy import copy

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, ratio
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution

# A distance's square is in $/h. Each round shortens a distance to about the width of its step.
_PLAIN_BREAKPOINTS = np.array([0.0, *0.002 * 3 ** np.arange(11), np.nan])
_FURTHEST = 100.0
TIGHT_TOLERANCE_MW = 0.01
_TIGHT_GROWTH, _LOOSE_GROWTH = 1.5, 2.5  # from one step to the next
_MOST_STEPS = 32
_MOST_DIRECTIONS = 16
_NEW_SHARE = 0.05  # of a move's cost; with less outside the known directions, it adds none
_MOST_CARRIED, _LEAST_CARRIED_PER_H = 10, 1e-3
_MOST_LOOSELY_CARRIED, _LEAST_LOOSELY_CARRIED_PER_H = 4, 0.3  # into an interval with a loose tolerance


class Curvature:
    """Arrays are `[direction, branch, interval]`, or lack one of these."""

    def __init__(self, program: Program, branches: int, intervals: int, tolerance_mw: Floats | None = None) -> None:
        """Given each interval's tolerance, the steps are as fine as that needs."""
        self._program = program
        self.rows: Ints = np.zeros((0, intervals), dtype=np.int64)
        self._directions = np.zeros((0, branches, intervals))
        self.stiffness = np.zeros((branches, intervals))
        """The cost per MW squared."""
        self._learnt = np.zeros(intervals, dtype=np.int64)
        self._breakpoints = (
            np.tile(_PLAIN_BREAKPOINTS, (intervals, 1)) if tolerance_mw is None else _breakpoints(tolerance_mw)
        )

    @property
    def weights(self) -> Floats:
        """A row's distance is these times the flows' move."""
        return self._directions * self.stiffness

    def shortfall_mw(self, solution: Solution, move_mw: Floats) -> Floats:
        """How much further flows would move on a smooth cost. Where a step's end stopped them, its dual tells."""
        distance = (self.weights * move_mw).sum(axis=1)
        is_stopped = (np.abs(np.abs(distance)[..., None] - self._breakpoints[:, 1:]) < 1e-6).any(axis=2)
        further = np.where(is_stopped, -solution.dual(self.rows) / 2 - distance, 0.0)
        return np.asarray((self._directions * further[:, None]).sum(axis=0))

    def after(self, move_mw: Floats, stiffness: Floats, when: Flags) -> "Curvature":
        """The next one. In the marked intervals it has this cost per MW squared, and the move as a direction too.

        `move_mw` may also be several moves, `[move, branch, interval]`.
        """
        twin = copy(self)
        twin._directions, twin._learnt = self._directions.copy(), self._learnt.copy()
        twin.stiffness = np.where(when, stiffness, self.stiffness)
        for index, direction in enumerate(twin._directions):
            twin._directions[index] = twin._unit(twin._apart(direction, twin._directions[:index]))
        for one_mw in move_mw.reshape(-1, *stiffness.shape):
            twin._learn(one_mw, when)
        twin._add_rows((np.arange(len(twin.rows))[:, None] < twin._learnt) & (twin.rows == ABSENT))
        return twin

    def _learn(self, move_mw: Floats, when: Flags) -> None:
        new_mw = self._apart(move_mw, self._directions)
        is_new = when & (self._cost(new_mw) > _NEW_SHARE * self._cost(move_mw))
        if not is_new.any():
            return
        intervals = np.flatnonzero(is_new)
        place = self._learnt[intervals] % _MOST_DIRECTIONS
        if place.max() == len(self.rows):
            self.rows = np.vstack((self.rows, np.full(len(when), ABSENT)))
            self._directions = np.concatenate((self._directions, np.zeros((1, *move_mw.shape))))
        self._directions[place, :, intervals] = self._unit(new_mw).T[intervals]
        self._learnt[intervals] += 1

    def _add_rows(self, cells: Flags) -> None:
        if not cells.any():
            return
        # The block has no axis of intervals, which keeps it out of a saved basis: the next run's directions differ.
        rows = self._program.rows("loss curvature", cells[..., None], lower=0, upper=0)
        self.rows = np.maximum(self.rows, rows[..., 0])
        breakpoints = self._breakpoints[cells.nonzero()[1], None]
        start, end, next_end = breakpoints[..., :-2], breakpoints[..., 1:-1], breakpoints[..., 2:]
        width, slope = np.where(np.isnan(next_end), np.inf, end - start), start + end
        row_of_step = np.where(np.isnan(end), ABSENT, rows[cells][:, None]).repeat(2, axis=1)
        steps: Linear = self._program.variables("loss distance", row_of_step != ABSENT, upper=width, cost=slope)
        self._program.add(row_of_step, steps * np.array([[-1.0], [1.0]]))

    def _cost(self, move_mw: Floats) -> Floats:
        return np.asarray((self.stiffness * move_mw**2).sum(axis=0))

    def _unit(self, move_mw: Floats) -> Floats:
        return ratio(move_mw, np.sqrt(self._cost(move_mw)))

    def _apart(self, move_mw: Floats, directions: Floats) -> Floats:
        along = (directions * self.stiffness * move_mw).sum(axis=1, keepdims=True)
        return np.asarray(move_mw - (directions * along).sum(axis=0))


def main_moves(moves_mw: Floats, stiffness: Floats) -> Floats:
    """The dearest of these moves, `[move, branch]`, and then each time the dearest part that those found leave over."""
    found = []
    for _ in range(_MOST_CARRIED):
        cost_per_h = (stiffness * moves_mw**2).sum(axis=1)
        if cost_per_h.max(initial=0) < _LEAST_CARRIED_PER_H:
            break
        found.append(dearest_mw := moves_mw[cost_per_h.argmax()])
        along = (stiffness * dearest_mw * moves_mw).sum(axis=1, keepdims=True) / cost_per_h.max()
        moves_mw = moves_mw - along * dearest_mw
    return np.reshape(found, (-1, len(stiffness)))


def by_interval(moves_mw: Floats, stiffness: Floats, tolerance_mw: Floats) -> Floats:
    """The main moves that each interval starts with, `[move, branch, interval]`, and 0 in place of the others."""
    is_large = (stiffness * moves_mw**2).sum(axis=1) >= _LEAST_LOOSELY_CARRIED_PER_H
    is_large[_MOST_LOOSELY_CARRIED:] = False
    return moves_mw[..., None] * (is_large[:, None, None] | (tolerance_mw < TIGHT_TOLERANCE_MW))


def _breakpoints(tolerance_mw: Floats) -> Floats:
    """The distances at which steps meet, `[interval, point]`, padded with NaN. The first step is within tolerance."""
    growth = np.where(tolerance_mw < TIGHT_TOLERANCE_MW, _TIGHT_GROWTH, _LOOSE_GROWTH)[:, None]
    first = np.sqrt(np.minimum(tolerance_mw, 1.0))
    ends = np.cumprod(np.column_stack((first, growth.repeat(_MOST_STEPS, axis=1))), axis=1)
    return np.column_stack((np.zeros(len(ends)), np.where(ends < _FURTHEST * growth, ends, np.nan)))
