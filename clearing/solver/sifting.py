"""Sifting: a large linear programme (LP) is solved on the few columns that are near the margin.

Most bid steps are far from any price, and stay at a bound from one solve to the next. With those held, a unit's own
rows are mostly bounds on its ramp awards, which the dual simplex flips in bulk where it would pivot on each. Held
columns whose reduced costs turn out to have the wrong sign are let go, and the rest is solved again, until none has.
The answer is then optimal for the whole.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Ints
from clearing.solver.program import Problem
from clearing.solver.sifted_lp import SiftedLp
from clearing.solver.solution import AT_LOWER, AT_UPPER, BASIC, Basis, Solution
from clearing.solver.tolerances import REDUCED_COST

_MANY_COLUMNS = 20_000
_MANY_IN_A_ROW = 1000
_PRICED = 1e-3  # $/MWh; less may be only a tie-breaking cost
_NEAR_SHARE = 0.05  # of the priced columns
_LET_GO_SHARE = 0.05  # of the held columns, in one round: too few free ones give wild prices, which would free all
_MOST_ROUNDS = 30
_SHORT_ROW = 20  # columns


def is_worth_sifting(problem: Problem) -> bool:
    """True for a large fleet. In a small one over a long horizon, too few columns are far from the margin."""
    return len(problem.cost) >= _MANY_COLUMNS and np.diff(problem.matrix.indptr).max(initial=0) >= _MANY_IN_A_ROW


def with_firm_columns(problem: Problem, solution: Solution) -> Solution:
    """The same solution, with a basis that marks the firm columns, which a similar problem can start by holding."""
    if solution.basis is None:
        return solution
    is_firm = _firm(problem, solution)
    columns = np.where(is_firm, np.where(solution.reduced_costs > 0, AT_LOWER, AT_UPPER), solution.basis.columns)
    return replace(solution, basis=Basis(columns, solution.basis.rows, is_firm))


def solve_sifted(problem: Problem, basis: Basis, solve: Callable[[Problem, Basis], Solution]) -> Solution:
    """`basis` has a status for every column and row. Raises `RunFailedError` if what is held leaves no solution."""
    assert basis.is_firm is not None
    can_move, is_at_upper = problem.lower < problem.upper, basis.columns == AT_UPPER
    held_at = np.where(is_at_upper, problem.upper, problem.lower)
    is_held = (basis.is_firm | ~can_move) & (basis.columns != BASIC) & np.isfinite(held_at)
    unit = None
    for _ in range(_MOST_ROUNDS):
        sifted = SiftedLp(problem, is_held, held_at)
        if sifted.is_unmet.any():
            is_in_the_way = is_held & can_move & (sifted.is_unmet @ (problem.matrix != 0))
            if not is_in_the_way.any():
                break
            is_held &= ~is_in_the_way
            continue
        solution, basis = sifted.solved(basis, solve)
        gain = np.where(is_at_upper, 1, -1) * solution.reduced_costs * (is_held & can_move)
        if gain.max() <= REDUCED_COST:
            return solution
        most = max(1, int(_LET_GO_SHARE * is_held.sum()))
        is_let_go = gain >= max(np.partition(gain, -most)[-most], REDUCED_COST)
        # One column of a unit would free the next, a round at a time. Where few are wrong, whole units go at once.
        unit = _units(problem) if unit is None else unit
        with_units = np.isin(unit, unit[is_let_go]) & is_held & can_move
        is_held &= ~(with_units if with_units.sum() <= most else is_let_go)
        is_held &= _firm(problem, solution) | ~can_move
    raise RunFailedError("sifting found no solution")


def _units(problem: Problem) -> Ints:
    """Number the groups of columns that short rows tie together. Mostly a group is one unit's columns."""
    short = problem.matrix[np.diff(problem.matrix.indptr) <= _SHORT_ROW]
    firsts = short.indices[np.repeat(short.indptr[:-1], np.diff(short.indptr))]
    links = sparse.csr_array((np.ones(short.nnz), (firsts, short.indices)), shape=(len(problem.cost),) * 2)
    return np.asarray(connected_components(links, directed=False)[1])


def _firm(problem: Problem, solution: Solution) -> Flags:
    """The columns with large reduced costs. Penalties are never firm, so that the sifted LP is mostly feasible."""
    size = np.abs(solution.reduced_costs)
    sizes = size[(size > _PRICED) & (problem.lower < problem.upper)]
    is_firm: Flags = ~problem.is_penalty & (size > (np.quantile(sizes, _NEAR_SHARE) if len(sizes) else _PRICED))
    return is_firm
