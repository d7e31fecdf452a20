"""Branch and bound on warm-started linear programmes (LPs), for a large network.

HiGHS takes no starting basis, and spends minutes on such a network's long rows. A "switch" here is a binary that has
no cost of its own and only chooses which rows hold, as opposed to a unit's commitment.
"""

import heapq
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags
from clearing.solver.or_tools import InfeasibleError, IntegerAnswer, solve_integer, solve_linear, with_integers_fixed
from clearing.solver.program import Problem
from clearing.solver.solution import Basis, Solution, full_cost_per_h
from clearing.solver.tolerances import STRICT_INTEGRALITY

_NODES_BETWEEN_ROUNDINGS = 25
_UP_FROM = (0.2, 0.5)  # up is the safe way: a unit too few costs a penalty, and many pivots

_Branches = tuple[tuple[int, float, float], ...]
"""Columns, each with its lower and upper bound."""


def solve_by_branching(problem: Problem, relaxed: Solution, relative_gap: float, node_limit: int) -> IntegerAnswer:
    """Best-first search. It branches on switches before units, because fractional switches leave the bound weak."""
    best, best_cost, unsolved_bound = None, np.inf, np.inf
    waiting: list[tuple[float, int, _Branches, Basis | None]] = [(-np.inf, 0, (), relaxed.basis)]
    nodes = next_rounding = 0

    def is_proven(bound: float) -> bool:
        return best is not None and best_cost - bound <= relative_gap * abs(best_cost)

    while waiting and not is_proven(waiting[0][0]) and (nodes < node_limit or best is None):
        bound, _, branches, basis = heapq.heappop(waiting)
        node, nodes = _within(problem, branches), nodes + 1
        try:
            solution = solve_linear(node, basis, tries=1) if branches else relaxed
        except InfeasibleError:
            continue
        except RunFailedError:
            unsolved_bound = min(unsolved_bound, bound)
            continue
        bound, column = full_cost_per_h(problem, solution), _most_split(problem, solution)
        whole = solution if column is None else None
        if column is not None:
            below, basis = np.floor(solution.x[column]), solution.basis and solution.basis.compact()
            for side, limits in enumerate(((node.lower[column], below), (below + 1, node.upper[column]))):
                heapq.heappush(waiting, (bound, 2 * nodes + side, (*branches, (column, *limits)), basis))
            is_lowest = bound <= waiting[0][0]
            if is_lowest and not _is_switch(problem)[column] and nodes >= next_rounding and not is_proven(bound):
                next_rounding = nodes + _NODES_BETWEEN_ROUNDINGS
                whole = _best_rounding(node, solution, relative_gap)
        if whole and (cost := full_cost_per_h(problem, whole)) < best_cost:
            best, best_cost = whole, cost
    if best is None:
        return solve_integer(problem, relative_gap, node_limit)
    bound = min(best_cost, unsolved_bound, waiting[0][0] if waiting else np.inf)
    return IntegerAnswer(best, bound, is_proven(bound))


def _best_rounding(problem: Problem, relaxed: Solution, relative_gap: float) -> Solution | None:
    """Try the quickest ways first, until one is within the gap.

    Fixing all the integers at once takes one LP. Where the whole ones stay free, fractions move to them, for many LPs.
    """
    cost = partial(full_cost_per_h, problem)

    def at_once(up_from: float) -> Solution:
        whole = np.clip(np.floor(relaxed.x + 1 - up_from), problem.lower, problem.upper)
        return solve_linear(with_integers_fixed(problem, whole), relaxed.basis, tries=1)

    found = []
    for rounding in (*(partial(at_once, up_from) for up_from in _UP_FROM), partial(rounded, problem, relaxed, 0.5)):
        with suppress(RunFailedError):  # its roundings may contradict one another
            found.append(whole := rounding())
            if cost(whole) - cost(relaxed) <= relative_gap * abs(cost(whole)):
                break
    return min(found, key=cost, default=None)


def rounded(
    problem: Problem, solution: Solution, up_from: float, solve: Callable[..., Solution] | None = None
) -> Solution:
    """Round every fraction, and solve again, until no new ones appear.

    A fraction that is rounded down tends to move to the next like unit, so each round is readier to round units up.
    """
    threshold = np.full(len(problem.cost), up_from)
    while (is_split := problem.is_integer & (np.abs(solution.x - np.round(solution.x)) > STRICT_INTEGRALITY)).any():
        whole = np.clip(np.floor(solution.x + 1 - threshold), problem.lower, problem.upper)
        if not (is_split := is_split & (problem.lower < problem.upper)).any():
            break
        lower, upper = (np.where(is_split, whole, bound) for bound in (problem.lower, problem.upper))
        problem = replace(problem, lower=lower, upper=upper)
        solution = (solve or solve_linear)(problem, solution.basis, tries=1)
        threshold[~_is_switch(problem)] /= 2
    return solution


def _is_switch(problem: Problem) -> Flags:
    return np.asarray((problem.cost == 0) & (problem.tie_cost == 0))


def _most_split(problem: Problem, solution: Solution) -> int | None:
    x = np.clip(solution.x, problem.lower, problem.upper)
    part = np.abs(x - np.round(x))
    split = np.flatnonzero(problem.is_integer & (part > STRICT_INTEGRALITY))
    if not len(split):
        return None
    is_switch = _is_switch(problem)[split]
    return int(split[np.argmax(part[split] * (is_switch if is_switch.any() else np.abs(problem.cost[split])))])


def _within(problem: Problem, branches: _Branches) -> Problem:
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for column, least, most in branches:
        lower[column], upper[column] = least, most
    return replace(problem, lower=lower, upper=upper)
