"""Diving and neighbourhood search, for a large security-constrained unit commitment (SCUC).

The steps below are tried in turn, until the bound of the linear (LP) relaxation proves an answer within the gap.

1. Dive: round up the integers that are nearest to it, solve the LP again from its basis, and repeat.
2. Keep every integer that is whole by then, and search the rest.
3. Keep on all that is on, and search for what else to add.
4. Search everything, from the best answer so far.

A huge problem dives until all is whole. In place of 2 and 3 it searches where the dive and the relaxation differ.
Over a long horizon, or where rows tie its units tightly, its dive is that of spell_diving.py.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.solver.or_tools import IntegerAnswer, solve_integer, solve_linear
from clearing.solver.program import Problem
from clearing.solver.roundings import cheapest_rounding
from clearing.solver.solution import Solution, full_cost_per_h
from clearing.solver.spell_diving import dive_by_spells
from clearing.solver.tolerances import INTEGRALITY

# The short search leaves most of the gap to the distance between the relaxation and any whole answer.
_GAP_SHARE = 0.4
_LEAST_GAP = 1e-3
NOTICED_PER_H = 1.0  # dollars
_ROUNDED_SHARE = 0.6  # of the greatest fraction: a dive rounds all from there up at once
_LEAST_ROUNDED = 0.5  # less than this of a large unit is mostly better served by a small one
_MOST_BARRED = 0.25
_BARRING_ROUNDS = 4
_DEAR_SHARE = 2e-3  # of the whole cost, for one round of a dive
_HUGE_COLUMNS = 18_000
LARGE_COMMITMENT = 500
"""A number of integer variables. With fewer, a search is quick, and mostly finds the very best."""


def solve_near_relaxation(
    problem: Problem, relaxed: Solution, relative_gap: float, node_limit: int, by_spells: bool = False
) -> IntegerAnswer:
    cost = partial(full_cost_per_h, problem)

    def is_proven(solution: Solution, bound: float) -> bool:
        return cost(solution) - bound <= relative_gap * abs(cost(solution))

    best = None
    with suppress(RunFailedError):  # the roundings may leave no whole answer
        is_large = is_huge(problem) or problem.is_integer.sum() >= LARGE_COMMITMENT
        start = _dived(problem, relaxed, by_spells) if is_large else relaxed
        if is_huge(problem) and is_proven(start, cost(relaxed)):
            return IntegerAnswer(start, cost(relaxed), reached_gap=True)
        if is_huge(problem):
            best, searches, gap_share = start, [_between(problem, start, relaxed)], 1.0
        else:
            searches, gap_share = [_between(problem, start, start), kept_on(problem, start)], _GAP_SHARE
        good_enough = cost(relaxed) + gap_share * relative_gap * abs(cost(relaxed))
        for narrowed in searches:
            best = solve_integer(narrowed, _GAP_SHARE * relative_gap, node_limit, best, good_enough).solution
            if is_proven(best, cost(relaxed)):
                break
    if best and is_proven(best, cost(relaxed)):
        return IntegerAnswer(best, cost(relaxed), reached_gap=True)
    answer = solve_integer(problem, relative_gap, node_limit, best)
    best, bound = min(answer.solution, best or answer.solution, key=cost), max(answer.bound, cost(relaxed))
    return IntegerAnswer(best, bound, answer.reached_gap or is_proven(best, bound))


def mend_shortfalls(
    problem: Problem, whole: Solution, relaxed: Solution, node_limit: int, by_spells: bool = False
) -> Solution | None:
    """A cheaper answer that keeps these units on and adds more, if this one pays penalties that the relaxation did not.

    A few MW of shortage fit inside a gap of 1%, and would put the shortage price on a whole hour.
    """

    def penalties(solution: Solution) -> float:
        return float(((problem.cost * problem.is_shortfall)[: len(solution.x)] * solution.x).sum())

    excess_per_h = penalties(whole) - penalties(relaxed)
    cost_per_h = abs(float((problem.cost * whole.x).sum()) + problem.offset)
    if excess_per_h <= NOTICED_PER_H:
        return None
    with suppress(RunFailedError):
        gap = max(_GAP_SHARE * excess_per_h / max(cost_per_h, 1.0), _LEAST_GAP)
        kept = kept_on(problem, whole)
        if is_huge(problem):
            mended = _dived(kept, solve_linear(kept, whole.basis), by_spells)
        else:
            mended = solve_integer(kept, gap, node_limit, whole).solution
        if (problem.cost * (whole.x - mended.x)).sum() > NOTICED_PER_H:
            return mended
    return None


def _dived(problem: Problem, relaxed: Solution, by_spells: bool) -> Solution:
    return dive_by_spells(problem, relaxed) if by_spells and is_huge(problem) else dive(problem, relaxed)


def dive(problem: Problem, relaxed: Solution) -> Solution:
    """Round fractional commitments up and solve again, until the large fractions are gone.

    Up is the safe way to round: a unit too many costs its minimum load, and one too few the shortage price.

    Small fractions are left to the search. In a problem too large for one they are barred a few times, so that the LP
    turns to smaller units. Then they too are rounded up, unless that proves dear and down is cheaper.
    """
    solution, bars_left = relaxed, _BARRING_ROUNDS
    while True:
        part = (solution.x - np.floor(solution.x + INTEGRALITY)) * problem.is_integer
        is_small = part.max() < _LEAST_ROUNDED
        if part.max() <= INTEGRALITY or (is_small and not is_huge(problem)):
            return solution
        if is_small and bars_left and (is_barred := (part > INTEGRALITY) & (part < _MOST_BARRED)).any():
            barred, bars_left = (
                replace(problem, upper=np.where(is_barred, np.floor(solution.x), problem.upper)),
                bars_left - 1,
            )
            with suppress(RunFailedError):
                problem, solution = barred, solve_linear(barred, solution.basis, tries=1)
            continue
        is_chosen = part >= max(_ROUNDED_SHARE * part.max(), 0 if is_small else _LEAST_ROUNDED)
        up = replace(problem, lower=np.where(is_chosen, np.ceil(solution.x), problem.lower))
        down = replace(problem, upper=np.where(is_chosen, np.floor(solution.x), problem.upper))
        dear_cost = full_cost_per_h(problem, solution) + _DEAR_SHARE * abs(full_cost_per_h(problem, relaxed))
        solve = partial(solve_linear, basis=solution.basis, tries=1)
        problem, solution = cheapest_rounding((up, down), solve, dear_cost if is_huge(problem) else np.inf)


def is_huge(problem: Problem) -> bool:
    """Whether HiGHS, which takes no basis, would spend longer on its first LP than the whole dive takes."""
    return len(problem.cost) >= _HUGE_COLUMNS


def kept_on(problem: Problem, solution: Solution) -> Problem:
    return replace(problem, lower=np.where(problem.is_integer, np.floor(solution.x + INTEGRALITY), problem.lower))


def _between(problem: Problem, one: Solution, other: Solution) -> Problem:
    """Each integer keeps to the whole numbers around its values in these two."""
    lower, upper = np.floor(np.minimum(one.x, other.x) + INTEGRALITY), np.ceil(np.maximum(one.x, other.x) - INTEGRALITY)
    return replace(
        problem,
        lower=np.where(problem.is_integer, lower, problem.lower),
        upper=np.where(problem.is_integer, upper, problem.upper),
    )
