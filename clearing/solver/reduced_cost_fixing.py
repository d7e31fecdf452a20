"""Reduced-cost fixing, for a real-time unit commitment, whose linear relaxation is nearly whole.

Rounding the relaxation gives a whole answer. Moving an integer variable from its value in the relaxation costs at least
its reduced cost. Where that exceeds what the rounding cost, no better answer moves it, so it is fixed for the search.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.solver.branching import rounded, solve_by_branching
from clearing.solver.condensed import is_dense
from clearing.solver.count_branching import Units, solve_by_counts
from clearing.solver.diving import LARGE_COMMITMENT
from clearing.solver.or_tools import IntegerAnswer, solve_integer
from clearing.solver.program import Problem
from clearing.solver.solution import Solution, full_cost_per_h
from clearing.solver.tolerances import INTEGRALITY
from clearing.solver.tricks import uses

_SMALL_COMMITMENT = 50  # integers; with fewer, rounding takes as long as the search
_MARGIN_PER_H = 0.01  # for the tolerances of both solves


def solve_pruned(
    problem: Problem, relaxed: Solution, relative_gap: float, node_limit: int, units: Units | None = None
) -> IntegerAnswer:
    """`units` is given where many long rows tie their commitments together."""
    if is_dense(problem) and uses("warm_branching"):
        return solve_by_branching(problem, relaxed, relative_gap, node_limit)
    cost, integers = partial(full_cost_per_h, problem), problem.is_integer.sum()
    if units and integers >= _SMALL_COMMITMENT and uses("count_branching"):
        return solve_by_counts(problem, relaxed, units, relative_gap, node_limit)
    if integers < _SMALL_COMMITMENT or not uses("reduced_cost_fixing"):
        return solve_integer(problem, relative_gap, node_limit)
    is_large, found = integers >= LARGE_COMMITMENT, []
    for up_from in (0.5, INTEGRALITY):
        with suppress(RunFailedError):  # its roundings may contradict one another
            found.append(whole := rounded(problem, relaxed, up_from))
            if is_large and cost(whole) - cost(relaxed) <= relative_gap * abs(cost(whole)):
                return IntegerAnswer(whole, cost(relaxed), reached_gap=True)
    if not found:
        return solve_integer(problem, relative_gap, node_limit)
    best = min(found, key=cost)
    rounding_cost = cost(best) - cost(relaxed) + _MARGIN_PER_H
    at = np.round(relaxed.x)
    stays = (
        problem.is_integer & (np.abs(relaxed.x - at) < INTEGRALITY) & (np.abs(relaxed.reduced_costs) > rounding_cost)
    )
    pruned = replace(problem, lower=np.where(stays, at, problem.lower), upper=np.where(stays, at, problem.upper))
    answer = solve_integer(pruned, relative_gap, node_limit, best if is_large else None, only_branches=True)
    return replace(answer, solution=min(answer.solution, best, key=cost))
