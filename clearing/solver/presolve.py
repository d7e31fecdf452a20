"""What is left of a problem once its fixed columns, and all that they imply, are taken out.

GLOP's own presolve takes no starting basis. This one carries a basis to the smaller problem and back.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Floats, Ints
from clearing.solver.or_tools import InfeasibleError, padded_basis, solve_linear
from clearing.solver.program import Problem
from clearing.solver.solution import AT_LOWER, AT_UPPER, BASIC, Basis, Solution, fault_in
from clearing.solver.tolerances import PRIMAL_FEASIBILITY, SMALLEST_RANGE
from clearing.solver.warm_start import squared

_ENDLESS = 1e30  # in place of infinity, which would make sums NaN


def solve_presolved(problem: Problem, basis: Basis | None = None, tries: int | None = None) -> Solution:
    """The answer of `solve_linear`, sooner where most integers are fixed."""
    try:
        solution = Presolved(problem).solved(basis)
    except RunFailedError:
        if tries == 1:
            raise
        return solve_linear(problem, basis, tries)
    return solve_linear(problem, solution.basis, tries) if fault_in(problem, solution) else solution


@dataclass(frozen=True)
class _Forced:
    """Columns that were fixed in one round, each with a row that forced it and its factor in that row."""

    columns: Ints
    rows: Ints
    factors: Floats
    side: int
    """1 if the rows are at their upper bounds, and -1 if at their lower."""


class Presolved:
    """`problem` has the whole's `rows` that can still bind, and its `columns` that can still move.

    A row that can only just be met fixes all of its columns, unless it `is_spared`.
    """

    def __init__(self, whole: Problem, is_spared: Flags | None = None) -> None:
        self._whole, matrix = whole, whole.matrix
        self._plus, self._minus = (_with_entries(matrix, clip(matrix.data, 0)) for clip in (np.maximum, np.minimum))
        self._lower, self._upper = whole.lower.copy(), whole.upper.copy()
        self._forced: list[_Forced] = []
        is_done = np.zeros(matrix.shape[0], dtype=bool) if is_spared is None else is_spared.copy()
        least, most = self._activities()
        while True:
            rounds = len(self._forced)
            for side, slack in ((1, whole.row_upper - least), (-1, most - whole.row_lower)):
                is_forcing = (slack <= SMALLEST_RANGE) & ~is_done
                self._fix_by(np.flatnonzero(is_forcing), side)
                is_done |= is_forcing
            if len(self._forced) == rounds:
                break
            least, most = self._activities()
        if (least > whole.row_upper + PRIMAL_FEASIBILITY).any() or (most < whole.row_lower - PRIMAL_FEASIBILITY).any():
            raise InfeasibleError("the fixed columns leave no solution")
        is_free = self._lower < self._upper
        can_bind = (least < whole.row_lower - SMALLEST_RANGE) | (most > whole.row_upper + SMALLEST_RANGE)
        self.rows, self.columns = np.flatnonzero(can_bind & (least < most)), np.flatnonzero(is_free)
        self._fixed_x = fixed_x = np.where(is_free, 0.0, self._lower)
        self.problem = replace(
            whole,
            row_lower=whole.row_lower - matrix @ fixed_x,
            row_upper=whole.row_upper - matrix @ fixed_x,
            offset=whole.offset + float(((whole.cost + whole.tie_cost) * fixed_x).sum()),
        ).part(self.rows, self.columns)

    def solved(self, start: Basis | None, bounded: Problem | None = None) -> Solution:
        """Solve from a basis of the whole, and answer for the whole. `bounded` is the whole with tighter bounds."""
        whole, problem = self._whole, self.problem
        if bounded:
            if ((self._fixed_x < bounded.lower) | (self._fixed_x > bounded.upper))[self._lower == self._upper].any():
                raise InfeasibleError("the bounds contradict the fixed columns")
            lower, upper = bounded.lower[self.columns], bounded.upper[self.columns]
            problem = replace(problem, lower=np.maximum(lower, problem.lower), upper=np.minimum(upper, problem.upper))
        if not len(self.columns):
            found = Solution(np.zeros(0), basis=Basis(self.columns, self.rows))
        elif start:
            start = padded_basis(whole, start)
            start = squared(problem, start.columns[self.columns], start.rows[self.rows])
            found = solve_linear(problem, start, tries=1)
        else:
            found = solve_linear(problem)
        x, duals = self.whole_x(found.x), np.zeros(len(whole.row_lower))
        duals[self.rows] = found.duals
        basis = Basis(np.where(x > whole.lower, AT_UPPER, AT_LOWER), np.full(len(duals), BASIC))
        if found.basis:
            basis.columns[self.columns], basis.rows[self.rows] = found.basis.columns, found.basis.rows
        for forced in reversed(self._forced):
            self._restore(forced, duals, basis)
        return Solution(x, duals, whole.reduced_costs(duals), basis if found.basis else None)

    def whole_x(self, x: Floats) -> Floats:
        whole_x = self._fixed_x.copy()
        whole_x[self.columns] = x
        return whole_x

    def _activities(self) -> tuple[Floats, Floats]:
        """The least and the most that each row can come to."""
        lower, upper = np.maximum(self._lower, -_ENDLESS), np.minimum(self._upper, _ENDLESS)
        return self._plus @ lower + self._minus @ upper, self._plus @ upper + self._minus @ lower

    def _fix_by(self, rows: Ints, side: int) -> None:
        entries = self._whole.matrix[rows].tocoo()
        free = np.flatnonzero((self._lower < self._upper)[entries.col])
        columns, first = np.unique(entries.col[free], return_index=True)
        if len(columns):
            factors = entries.data[free[first]]
            at = np.where(side * factors > 0, self._lower[columns], self._upper[columns])
            self._lower[columns] = self._upper[columns] = at
            self._forced.append(_Forced(columns, rows[entries.row[free[first]]], factors, side))

    def _restore(self, forced: _Forced, duals: Floats, basis: Basis) -> None:
        """A row gets the least dual that keeps its columns where it forced them. The keenest to leave is basic."""
        needed = self._whole.reduced_costs(duals)[forced.columns] / forced.factors
        order = np.argsort(forced.side * needed, kind="stable")
        keenest = order[np.unique(forced.rows[order], return_index=True)[1]]
        keenest = keenest[forced.side * needed[keenest] < 0]
        duals[forced.rows[keenest]] = needed[keenest]
        basis.columns[forced.columns[keenest]] = BASIC
        basis.rows[forced.rows[keenest]] = AT_UPPER if forced.side > 0 else AT_LOWER


def _with_entries(matrix: Any, entries: Floats) -> Any:
    return type(matrix)((entries, matrix.indices, matrix.indptr), shape=matrix.shape)
