"""The scheduling run: the cheapest solution, adding rows only as they turn out to be needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.solver.branching import rounded
from clearing.solver.condensed import is_dense
from clearing.solver.count_branching import Units
from clearing.solver.diving import LARGE_COMMITMENT, mend_shortfalls, solve_near_relaxation
from clearing.solver.long_search import LongSearch
from clearing.solver.or_tools import IntegerAnswer, solve_integer, solve_linear, with_integers_fixed
from clearing.solver.presolve import solve_presolved
from clearing.solver.program import Problem, Program
from clearing.solver.reduced_cost_fixing import solve_pruned
from clearing.solver.solution import Basis, Solution, full_cost_per_h
from clearing.solver.tolerances import STRICT_INTEGRALITY
from clearing.solver.tricks import uses

LazyRule = Callable[[Solution], bool]
"""Adds the rows that a solution breaks, and says whether there were any."""


class Linearised(Protocol):
    """Terms that stand for a curve, and are right only near the solution that they were made for."""

    def review(self, solution: Solution, roughly: bool) -> Callable[[], None] | None:
        """What to change before the next solve, if they are too far off."""

    def start_over(self) -> None: ...

    def return_to(self, solution: Solution) -> None:
        """Take up again the terms that gave this solution."""


@dataclass(frozen=True)
class Optimum:
    problem: Problem
    """With its integers fixed."""
    solution: Solution
    gap: float = 0.0
    reached_gap: bool = True
    relaxed_basis: Basis | None = None
    """Of the last relaxation, which is more like the next run's first problem than the schedule is."""

    @property
    def cost_per_h(self) -> float:
        return _cost_per_h(self.problem, self.solution)

    @property
    def priced_cost_per_h(self) -> float:
        """With each penalty at its price."""
        return _cost_per_h(replace(self.problem, cost=self.problem.priced_cost), self.solution)


def search(
    program: Program,
    rules: Sequence[LazyRule],
    relative_gap: float = 0.0,
    node_limit: int = 1,
    start: Basis | Callable[[Problem], Basis] | None = None,
    curve: Linearised | None = None,
    rounds_first: bool = False,
    by_spells: bool = False,
    units: Units | None = None,
    long: LongSearch | None = None,
) -> Optimum:
    """Try the relaxation first, and branch only if it breaks an integer rule. A curve settles with integers fixed.

    `rounds_first` is for a commitment that is slow to search: it looks near the relaxation first, and keeps its
    integers through new rows for as long as they stay within the gap. `by_spells` chooses the dive.
    A `long` search takes the place of both the relaxation and the dive.
    """
    solve_fixed = solve_presolved if long else solve_linear

    def revise(solution: Solution, with_curve: bool = True, roughly: bool = False) -> tuple[bool, bool]:
        """Whether rows were added, and whether the curve moved. Rules must see the curve that gave the solution."""
        move = curve.review(solution, roughly) if curve and with_curve else None
        has_new_rows = sum(rule(solution) for rule in rules) > 0
        if move:
            move()
        return has_new_rows, move is not None

    def settle(problem: Problem, answer: IntegerAnswer, basis: Basis | None) -> Optimum | None:
        """The schedule with these integers, unless new rows call for another search."""
        fixed = with_integers_fixed(problem, answer.solution.x)
        solution = solve_fixed(fixed, ((long or by_spells or is_dense(problem)) and answer.solution.basis) or basis)
        gap = _gap(fixed, solution, answer.bound)
        keeps_integers = rounds_first or problem.is_integer.sum() >= LARGE_COMMITMENT
        while True:
            has_new_rows, has_moved = revise(solution)
            if not (has_new_rows or has_moved):
                return Optimum(fixed, solution, gap, answer.reached_gap, basis)
            problem = program.problem()
            has_new_integers = problem.is_integer.sum() > fixed.is_integer.sum()
            if has_new_rows and not (rounds_first if has_new_integers else keeps_integers):
                return None
            fixed = with_integers_fixed(problem, solution.x)
            try:
                solution = solve_fixed(fixed, solution.basis)
                if has_new_integers:
                    solution = rounded(fixed, solution, up_from=0.5, solve=solve_fixed)
                    fixed = with_integers_fixed(problem, solution.x)
            except RunFailedError:
                if has_new_rows:
                    return None
                raise
            if has_new_rows and (gap := _gap(fixed, solution, answer.bound)) > relative_gap:
                return None

    has_branched, problem = False, program.problem()
    basis = start(problem) if callable(start) else start
    while not uses("relaxation_first") and problem.is_integer.any():
        if schedule := settle(problem, solve_integer(problem, relative_gap, node_limit), basis):
            return schedule
        problem = program.problem()
    while True:
        held = long if long and (problem.lower < problem.upper)[problem.is_integer].any() else None
        relaxed = held.relaxed(problem, basis) if held else solve_fixed(problem, basis)
        basis, integers = relaxed.basis, relaxed.x[problem.is_integer]
        is_whole = bool(np.abs(integers - np.round(integers)).max(initial=0) < STRICT_INTEGRALITY)
        is_revised = any(revise(relaxed, with_curve=is_whole or not has_branched, roughly=not is_whole))
        if (held and held.lets_go(relaxed)) or is_revised:
            problem = program.problem() if is_revised else problem
            continue
        if is_whole and not held:
            return Optimum(with_integers_fixed(problem, relaxed.x), relaxed, relaxed_basis=basis)
        if held:
            answer = held.answer(relaxed, node_limit)
        elif rounds_first:
            answer = solve_near_relaxation(problem, relaxed, relative_gap, node_limit, by_spells)
        else:
            answer = solve_pruned(problem, relaxed, relative_gap, node_limit, units)
        has_branched = True
        if curve:
            curve.start_over()
        if schedule := settle(problem, answer, basis):
            mend = held.mended if held else partial(mend_shortfalls, node_limit=node_limit, by_spells=by_spells)
            while rounds_first and (mended := mend(program.problem(), schedule.solution, relaxed)):
                better = settle(program.problem(), replace(answer, solution=mended), schedule.solution.basis)
                if not better or better.cost_per_h >= schedule.cost_per_h:
                    break
                schedule = better
            return schedule
        problem = program.problem()


def _gap(problem: Problem, solution: Solution, bound: float) -> float:
    cost_per_h = full_cost_per_h(problem, solution)
    return max(0.0, cost_per_h - bound) / max(1.0, abs(cost_per_h))


def _cost_per_h(problem: Problem, solution: Solution) -> float:
    # Not a dot product: BLAS may sum in an order that depends on its threads.
    return float((problem.cost * solution.x).sum()) + problem.offset
