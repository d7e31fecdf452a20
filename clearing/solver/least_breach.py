"""A lower bound on what any schedule must pay for the limits that one schedule breaks.

A problem with fewer rows can only be cheaper. So a small linear programme gives the bound: the broken rows, and the
short rows near them, with the penalties as its only costs. It is exact for a load pocket that is short of supply.
"""

from dataclasses import replace

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Ints
from clearing.solver.or_tools import solve_linear
from clearing.solver.program import Problem

_SHORT_ROW = 50  # columns; a unit's own rows have fewer
_HOPS = 2


def least_penalties_per_h(problem: Problem, broken: Ints) -> float:
    """No solution of the problem pays less for breaking limits. `broken` are the columns of the penalties in use."""
    matrix = abs(problem.matrix)
    is_short, is_kept = np.diff(matrix.indptr) <= _SHORT_ROW, np.diff(matrix[:, broken].indptr) > 0
    for _ in range(_HOPS):
        is_kept |= is_short & (matrix @ (is_kept @ matrix) > 0)
    part = problem.part(np.flatnonzero(is_kept), np.flatnonzero(is_kept @ matrix > 0))
    part = replace(part, cost=part.cost * part.is_breach, tie_cost=np.zeros_like(part.tie_cost), offset=0.0)
    try:
        return float((part.cost * solve_linear(part, tries=1).x).sum())
    except RunFailedError:
        return 0.0
