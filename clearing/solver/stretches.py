"""A starting basis for an LP over a long horizon, whose solve time grows much faster than its length.

Each stretch of intervals is solved alone, without the rows that tie it to others. Together their bases are dual
feasible for the whole, so the dual simplex has only the ties to mend. A pivot is cheaper in a shorter LP, so stretches
are joined two at a time, and the lazy rows that their answers break are added on the way.
"""

from collections.abc import Callable, Sequence

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Ints
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import solve_linear
from clearing.solver.program import Program
from clearing.solver.solution import AT_LOWER, BASIC, Basis, Solution

LONG_HORIZON = 60
"""A horizon of this many intervals or more is worth solving in stretches first."""
_STRETCH = 24  # the most intervals in one of the shortest


def basis_by_stretches(
    program: Program, intervals: int, rules: Sequence[Callable[[Solution], bool]] = ()
) -> Basis | None:
    count, basis = 2, None
    while count * _STRETCH < intervals:
        count *= 2
    while count > 1:
        try:
            solution = _solved_apart(program, _interval_of_columns(program, intervals) * count // intervals, basis)
        except RunFailedError:
            return None
        for rule in rules:
            rule(solution)
        count, basis = count // 2, solution.basis
    return basis


def _interval_of_columns(program: Program, intervals: int) -> Ints:
    """A column of no one interval counts for the first."""
    interval = np.zeros(program.column_count, dtype=np.int64)
    for _, columns in program.column_blocks:
        if columns.shape[-1] == intervals:
            interval[columns[columns != ABSENT]] = np.nonzero(columns != ABSENT)[-1]
    return interval


def _solved_apart(program: Program, stretch: Ints, start: Basis | None) -> Solution:
    """`stretch` gives each column's. The answer may break the rows that tie stretches together."""
    problem = program.problem()
    (row_count, column_count), is_used = problem.matrix.shape, problem.matrix != 0
    x, basis = np.zeros(column_count), Basis(np.full(column_count, AT_LOWER), np.full(row_count, BASIC))
    if start:
        basis.columns[: len(start.columns)], basis.rows[: len(start.rows)] = start.columns, start.rows
    for number in np.unique(stretch).tolist():
        inside, outside = (is_used @ where.astype(float) for where in (stretch == number, stretch != number))
        rows, columns = np.flatnonzero((inside > 0) & (outside == 0)), np.flatnonzero(stretch == number)
        own_start = Basis(basis.columns[columns], basis.rows[rows]) if start else None
        own = solve_linear(problem.part(rows, columns), own_start, tries=1)
        if own.basis is None:
            raise RunFailedError("the solver gave no basis")
        x[columns], basis.columns[columns], basis.rows[rows] = own.x, own.basis.columns, own.basis.rows
    return Solution(x, basis=basis)
