"""What is left of a problem once its fixed columns, and all that they imply, are taken out.

GLOP's own presolve takes no starting basis. This one is done once, for a dive that then solves many times.
"""

from dataclasses import replace

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.solver.or_tools import InfeasibleError
from clearing.solver.program import Problem
from clearing.solver.tolerances import PRIMAL_FEASIBILITY, SMALLEST_RANGE

_ENDLESS = 1e30  # in place of infinity, which would make sums NaN


class Presolved:
    """`problem` has the whole's `rows` that can still bind, and its `columns` that can still move."""

    def __init__(self, whole: Problem) -> None:
        self._whole, matrix = whole, whole.matrix
        self._plus, self._minus, self._is_used = matrix.maximum(0), matrix.minimum(0), (matrix != 0).astype(float)
        self._lower, self._upper = whole.lower.copy(), whole.upper.copy()
        is_free = self._is_free()
        while True:
            self._bound_by_single_rows()
            self._fix_by_forcing_rows()
            was_free, is_free = is_free, self._is_free()
            if (was_free == is_free).all():
                break
        least, most = self._activities()
        if (least > whole.row_upper + PRIMAL_FEASIBILITY).any() or (most < whole.row_lower - PRIMAL_FEASIBILITY).any():
            raise InfeasibleError("the fixed columns leave no solution")
        can_bind = (least < whole.row_lower - SMALLEST_RANGE) | (most > whole.row_upper + SMALLEST_RANGE)
        self.rows, self.columns = np.flatnonzero(can_bind), np.flatnonzero(is_free)
        self._fixed_x = fixed_x = np.where(is_free, 0.0, self._lower)
        self.problem = replace(
            whole,
            lower=self._lower,
            upper=self._upper,
            row_lower=whole.row_lower - matrix @ fixed_x,
            row_upper=whole.row_upper - matrix @ fixed_x,
            offset=whole.offset + float(((whole.cost + whole.tie_cost) * fixed_x).sum()),
        ).part(self.rows, self.columns)

    def whole_x(self, x: Floats) -> Floats:
        whole_x = self._fixed_x.copy()
        whole_x[self.columns] = x
        return whole_x

    def _is_free(self) -> Flags:
        return self._upper - self._lower > SMALLEST_RANGE

    def _activities(self) -> tuple[Floats, Floats]:
        """The least and the most that each row can come to."""
        lower, upper = np.maximum(self._lower, -_ENDLESS), np.minimum(self._upper, _ENDLESS)
        return self._plus @ lower + self._minus @ upper, self._plus @ upper + self._minus @ lower

    def _bound_by_single_rows(self) -> None:
        """A row with one free column is a bound on that column."""
        whole, is_free = self._whole, self._is_free()
        rows = np.flatnonzero(self._is_used @ is_free == 1)
        columns = (self._is_used @ (np.arange(len(is_free)) * is_free))[rows].astype(np.int64)
        factor, fixed = (whole.matrix @ is_free)[rows], (whole.matrix @ np.where(is_free, 0.0, self._lower))[rows]
        least, most = np.sort((np.array([whole.row_lower[rows], whole.row_upper[rows]]) - fixed) / factor, axis=0)
        np.minimum.at(self._upper, columns, np.maximum(most, self._lower[columns]))
        np.maximum.at(self._lower, columns, np.minimum(least, self._upper[columns]))

    def _fix_by_forcing_rows(self) -> None:
        """A row that can only just be met fixes all of its columns."""
        least, most = self._activities()
        at_least = least >= self._whole.row_upper - SMALLEST_RANGE
        at_most = most <= self._whole.row_lower + SMALLEST_RANGE
        to_lower = at_least @ self._plus - at_most @ self._minus > 0
        to_upper = at_most @ self._plus - at_least @ self._minus > 0
        self._upper[to_lower] = self._lower[to_lower]
        self._lower[to_upper] = self._upper[to_upper]
