"""The cost of losses that their linearisation leaves out, along the directions in which a run's flows have moved.

    cost = sum over branches of price * r * (flow - flow at the linearisation)^2 / base MVA

Without it, two units that losses make equally dear would take turns for ever. The directions are orthonormal in that
cost, so it is a sum of squares, each one row with a stepped cost. It is 0 once the flows have settled.
"""

from copy import copy

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints, ratio
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.program import Program
from clearing.solver.solution import Solution

_BREAKPOINTS = np.append(0.0, 0.002 * 3 ** np.arange(11))
"""Of a distance, whose square is in $/h."""
_MOST_DIRECTIONS = 16
_NEW_SHARE = 0.05  # of a move's cost; with less outside the known directions, it adds none


class Curvature:
    """Arrays are `[direction, branch, interval]`, or lack one of these."""

    def __init__(self, program: Program, branches: int, intervals: int) -> None:
        self._program = program
        self.rows: Ints = np.zeros((0, intervals), dtype=np.int64)
        self._directions = np.zeros((0, branches, intervals))
        self._stiffness = np.zeros((branches, intervals))
        self._learnt = np.zeros(intervals, dtype=np.int64)

    @property
    def weights(self) -> Floats:
        """A row's distance is these times the flows' move."""
        return self._directions * self._stiffness

    def shortfall_mw(self, solution: Solution, move_mw: Floats) -> Floats:
        """How much further flows would move on a smooth cost. Where a step's end stopped them, its dual tells."""
        distance = (self.weights * move_mw).sum(axis=1)
        is_stopped = (np.abs(np.abs(distance)[..., None] - _BREAKPOINTS[1:-1]) < 1e-6).any(axis=2)
        further = np.where(is_stopped, -solution.dual(self.rows) / 2 - distance, 0.0)
        return np.asarray((self._directions * further[:, None]).sum(axis=0))

    def after(self, move_mw: Floats, stiffness: Floats, when: Flags) -> "Curvature":
        """The next one. In the marked intervals it has this cost per MW squared, and the move as a direction too."""
        twin = copy(self)
        twin._directions, twin._learnt = self._directions.copy(), self._learnt.copy()
        twin._learn(move_mw, stiffness, when)
        return twin

    def _learn(self, move_mw: Floats, stiffness: Floats, when: Flags) -> None:
        self._stiffness = np.where(when, stiffness, self._stiffness)
        for index, direction in enumerate(self._directions):
            self._directions[index] = self._unit(self._apart(direction, self._directions[:index]))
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
        self._add_rows((np.arange(len(self.rows))[:, None] < self._learnt) & (self.rows == ABSENT))

    def _add_rows(self, cells: Flags) -> None:
        rows = self._program.rows("loss curvature", cells, lower=0, upper=0)
        self.rows = np.maximum(self.rows, rows)
        width, slope = np.append(np.diff(_BREAKPOINTS)[:-1], np.inf), _BREAKPOINTS[:-1] + _BREAKPOINTS[1:]
        row_of_step = np.broadcast_to(rows[cells][:, None, None], (cells.sum(), 2, len(width)))
        steps: Linear = self._program.variables("loss distance", row_of_step != ABSENT, upper=width, cost=slope)
        self._program.add(row_of_step, steps * np.array([[-1.0], [1.0]]))

    def _cost(self, move_mw: Floats) -> Floats:
        return np.asarray((self._stiffness * move_mw**2).sum(axis=0))

    def _unit(self, move_mw: Floats) -> Floats:
        return ratio(move_mw, np.sqrt(self._cost(move_mw)))

    def _apart(self, move_mw: Floats, directions: Floats) -> Floats:
        along = (directions * self._stiffness * move_mw).sum(axis=1, keepdims=True)
        return np.asarray(move_mw - (directions * along).sum(axis=0))
