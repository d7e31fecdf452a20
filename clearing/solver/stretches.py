"""The columns of a long horizon by interval, and a starting basis from its stretches of intervals."""

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Ints
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import solve_linear
from clearing.solver.program import Program
from clearing.solver.solution import AT_LOWER, BASIC, Basis

LONG_HORIZON = 60
"""A horizon of this many intervals or more needs a search of its own."""
_STRETCH = 24  # intervals


def basis_by_stretches(program: Program, intervals: int) -> Basis | None:
    """Each stretch is solved without the rows that tie it to others, so their bases are dual feasible for the whole.

    It is a released name. No run uses it, because it saves no measurable time.
    """
    problem, stretch = program.problem(), np.maximum(interval_of_columns(program, intervals), 0) // _STRETCH
    (row_count, column_count), is_used = problem.matrix.shape, problem.matrix != 0
    basis = Basis(np.full(column_count, AT_LOWER), np.full(row_count, BASIC))
    for number in np.unique(stretch).tolist():
        inside, outside = (is_used @ where.astype(float) for where in (stretch == number, stretch != number))
        rows, columns = np.flatnonzero((inside > 0) & (outside == 0)), np.flatnonzero(stretch == number)
        try:
            own = solve_linear(problem.part(rows, columns), tries=1).basis
        except RunFailedError:
            return None
        if own is None:
            return None
        basis.columns[columns], basis.rows[rows] = own.columns, own.rows
    return basis


def interval_of_columns(program: Program, intervals: int) -> Ints:
    """ABSENT for a column of no one interval."""
    interval = np.full(program.column_count, ABSENT)
    for _, columns in program.column_blocks:
        if columns.shape[-1:] == (intervals,):
            interval[columns[columns != ABSENT]] = np.nonzero(columns != ABSENT)[-1]
    return interval
