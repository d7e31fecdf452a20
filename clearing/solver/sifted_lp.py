"""The smaller linear programme (LP) that sifting solves, and the way from its answer back to the whole LP's.

Held columns are constants in it. A "single" row, which has one free column, becomes a bound on that column. A row that
cannot bind, and a column whose bounds are equal, are left out.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Floats, Ints
from clearing.solver.linear import ABSENT
from clearing.solver.program import Problem
from clearing.solver.solution import AT_LOWER, AT_UPPER, BASIC, Basis, Solution
from clearing.solver.tolerances import SMALLEST_RANGE

_ENDLESS = 1e30  # in place of infinity, which would make sums NaN


class SiftedLp:
    """Bounds, and the rows that give them, are `[lower or upper, column]`."""

    def __init__(self, whole: Problem, is_held: Flags, held_at: Floats) -> None:
        self._whole, self._is_held = whole, is_held
        self._free, self._held_x = np.flatnonzero(~is_held), np.where(is_held, held_at, 0.0)
        self._matrix = matrix = whole.matrix[:, self._free]
        self._row_bounds = np.array([whole.row_lower, whole.row_upper]) - whole.matrix @ self._held_x
        self._lengths = np.diff(matrix.indptr)
        self._single = np.flatnonzero(self._lengths == 1)
        first = matrix.indptr[self._single]
        self._single_column, self._single_factor = self._free[matrix.indices[first]], matrix.data[first]
        self._bounds, self._bounding = self._tightened()

        lower, upper = np.clip(self._bounds[:, self._free], -_ENDLESS, _ENDLESS)
        (row_lower, row_upper), plus, minus = self._row_bounds, matrix.maximum(0), matrix.minimum(0)
        least, most = plus @ lower + minus @ upper, plus @ upper + minus @ lower
        self._can_bind = (least < row_lower) | (most > row_upper)
        self.is_unmet: Flags = (least > row_upper + SMALLEST_RANGE) | (most < row_lower - SMALLEST_RANGE)
        """Rows that the free columns plainly cannot meet."""
        self.is_unmet[self._single] |= (self._bounds[0] > self._bounds[1] + SMALLEST_RANGE)[self._single_column]
        self._bounds[1] = self._bounds.max(axis=0)
        self._can_move = self._bounds[1] - self._bounds[0] > SMALLEST_RANGE

    def _tightened(self) -> tuple[Floats, Ints]:
        """The bounds, and which of the single rows gives each."""
        column, own = self._single_column, np.array([self._whole.lower, self._whole.upper])
        ends = np.sort(self._row_bounds[:, self._single] / self._single_factor, axis=0)
        bounds, bounding = own.copy(), np.full(own.shape, ABSENT)
        for side, tighten in enumerate((np.maximum, np.minimum)):
            tighten.at(bounds[side], column, ends[side])
            giving = np.flatnonzero((ends[side] == bounds[side, column]) & (ends[side] != own[side, column]))
            bounding[side, column[giving]] = giving
        return bounds, bounding

    def solved(self, start: Basis, solve: Callable[[Problem, Basis], Solution]) -> tuple[Solution, Basis]:
        """Solve from a basis of the whole LP, and answer for the whole. Held columns' reduced costs are unchecked."""
        statuses, is_tight = start.columns.copy(), start.rows != BASIC
        # A tight single row's one column is basic in the whole, and here is at the bound that the row gives.
        is_paired = is_tight[self._single]
        is_at_upper = (start.rows[self._single] == AT_UPPER) == (self._single_factor > 0)
        statuses[self._single_column[is_paired]] = np.where(is_at_upper[is_paired], AT_UPPER, AT_LOWER)
        is_kept = ~self._is_held & (self._can_move | (statuses == BASIC))
        columns, rows = np.flatnonzero(is_kept), np.flatnonzero((self._lengths > 1) & (is_tight | self._can_bind))
        pinned_x = np.where(self._is_held | is_kept, 0.0, self._bounds[0])
        found = solve(self._problem(rows, columns, pinned_x), Basis(statuses[columns], start.rows[rows]))
        if found.basis is None:
            raise RunFailedError("the solver gave no basis")
        x, duals, basis = (
            self._held_x + pinned_x,
            np.zeros(len(is_tight)),
            Basis(statuses, np.full(len(is_tight), BASIC)),
        )
        x[columns], basis.columns[columns] = found.x, found.basis.columns
        duals[rows], basis.rows[rows] = found.duals, found.basis.rows
        self._restore_single_rows(duals, basis)
        return Solution(x, duals, self._whole.reduced_costs(duals), basis), basis

    def _problem(self, rows: Ints, columns: Ints, pinned_x: Floats) -> Problem:
        matrix = self._matrix[rows]
        row_lower, row_upper = self._row_bounds[:, rows] - matrix @ pinned_x[self._free]
        lower, upper = self._bounds[:, columns]
        part = self._whole.part(rows, columns, matrix[:, self._free.searchsorted(columns)])
        return replace(part, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)

    def _restore_single_rows(self, duals: Floats, basis: Basis) -> None:
        """A column that rests on a row's bound is basic in the whole, and its reduced cost is that row's dual."""
        bounded = np.flatnonzero((self._bounding != ABSENT).any(axis=0) & (basis.columns != BASIC))
        reduced_costs = self._whole.reduced_costs(duals)[bounded]
        is_at_upper = np.where(self._can_move[bounded], basis.columns[bounded] == AT_UPPER, reduced_costs < 0)
        bounding = self._bounding[is_at_upper.astype(np.int64), bounded]
        rests = bounding != ABSENT
        basis.columns[bounded] = np.where(rests, BASIC, np.where(is_at_upper, AT_UPPER, AT_LOWER))
        rows, factor = self._single[bounding[rests]], self._single_factor[bounding[rests]]
        duals[rows] = reduced_costs[rests] / factor
        basis.rows[rows] = np.where((factor > 0) == is_at_upper[rests], AT_UPPER, AT_LOWER)
