"""A starting basis for an LP over a long horizon, whose solve time grows much faster than its length.

Each stretch of intervals is solved alone, without the rows that tie it to others. Together their bases are dual
feasible for the whole, so the dual simplex has only the ties to mend.
"""

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import solve_linear
from clearing.solver.program import Program
from clearing.solver.solution import BASIC, Basis

LONG_HORIZON = 60
"""A horizon of this many intervals or more is worth solving in stretches first."""
_STRETCH = 24


def basis_by_stretches(program: Program, intervals: int) -> Basis | None:
    problem, stretch = program.problem(), np.zeros(program.column_count, dtype=np.int64)
    for _, columns in program.column_blocks:
        if columns.shape[-1] == intervals:
            stretch[columns[columns != ABSENT]] = np.nonzero(columns != ABSENT)[-1] // _STRETCH
    row_count, column_count = problem.matrix.shape
    basis, is_used = Basis(np.zeros(column_count, dtype=np.int64), np.full(row_count, BASIC)), problem.matrix != 0
    for number in np.unique(stretch).tolist():
        inside, outside = (is_used @ where.astype(float) for where in (stretch == number, stretch != number))
        rows, columns = np.flatnonzero((inside > 0) & (outside == 0)), np.flatnonzero(stretch == number)
        try:
            own = solve_linear(problem.part(rows, columns), tries=1).basis
        except RunFailedError:
            return None
        if own is None:
            return None
        basis.rows[rows], basis.columns[columns] = own.rows, own.columns
    return basis
