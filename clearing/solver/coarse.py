"""A rough answer to a long horizon's relaxation, from a copy with fewer intervals.

Each variable takes one value through a few consecutive intervals, and the rows of those intervals are averaged.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from clearing.core.arrays import Ints
from clearing.solver.linear import ABSENT
from clearing.solver.or_tools import solve_linear
from clearing.solver.program import Problem, Program, drop_cancelled
from clearing.solver.solution import Solution

_MERGED = 4  # intervals; with more, the answer is so far off that the time saved is lost again


def coarse_solution(program: Program, problem: Problem, intervals: int) -> Solution:
    """Values and duals for the whole problem, which they need not fit."""
    row_count, column_count = problem.matrix.shape
    column, sum_columns = _merged(program.column_blocks, column_count, intervals)
    row, sum_rows = _merged(program.row_blocks, row_count, intervals)
    columns_in, rows_in = np.bincount(column), np.bincount(row)
    matrix = sparse.csr_array(sparse.diags_array(1 / rows_in) @ sum_rows @ problem.matrix @ sum_columns.T)
    drop_cancelled(matrix)
    matrix.sort_indices()
    coarse = replace(
        problem.part(np.unique(row, return_index=True)[1], np.unique(column, return_index=True)[1], matrix),
        lower=sum_columns @ problem.lower / columns_in,
        upper=sum_columns @ problem.upper / columns_in,
        cost=sum_columns @ problem.cost / _MERGED,
        tie_cost=sum_columns @ problem.tie_cost / _MERGED,
        row_lower=sum_rows @ problem.row_lower / rows_in,
        row_upper=sum_rows @ problem.row_upper / rows_in,
    )
    found = solve_linear(coarse, tries=1)
    return Solution(np.clip(found.x[column], problem.lower, problem.upper), (found.duals * _MERGED / rows_in)[row])


def _merged(blocks: list[tuple[str, Ints]], count: int, intervals: int) -> tuple[Ints, Any]:
    """The number of each column or row in the copy, and the matrix that sums those with the same number."""
    first = np.arange(count)
    for _, numbers in blocks:
        if numbers.shape[-1:] == (intervals,):
            item, interval = np.nonzero(numbers.reshape(-1, intervals) != ABSENT)
            _, leader, group = np.unique(item * intervals + interval // _MERGED, return_index=True, return_inverse=True)
            present = numbers[numbers != ABSENT]
            first[present] = present[leader][group]
    number = np.unique(first, return_inverse=True)[1]
    return number, sparse.csr_array((np.ones(count), (number, np.arange(count))))
