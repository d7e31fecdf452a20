"""Takes back the starts, stops and transitions that save nothing.

A search ends within its gap, which is far wider than the costs that break ties. So each change of state that the run
would make binding is tried without: the unit stays as it was until its next change, and one LP gives the cost of that.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice, pairwise

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Floats, Ints
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.long_search import HeldBasis
from clearing.solver.or_tools import solve_linear, with_integers_fixed
from clearing.solver.presolve import solve_presolved
from clearing.solver.program import TIE_COST, Program
from clearing.solver.search import Optimum
from clearing.solver.solution import Basis, Solution, full_cost_per_h

_EFFORT = 60_000  # trials times columns, so that a large programme is not solved once for each of its units
_FEWEST_TRIALS = 2
_NOISE_PER_H = TIE_COST / 10


@dataclass(frozen=True)
class States:
    """Binary states `[item, interval]`, such as being online or in a configuration. Each item belongs to a unit."""

    value: Linear
    unit: Ints
    before: Floats
    """By item, just before the horizon; NaN where nobody knows."""


@dataclass(frozen=True)
class _Undoing:
    interval: int
    columns: Ints
    values: Floats


def without_idle_switches(
    program: Program, optimum: Optimum, states: list[States], is_final: Flags, solve: Callable[[Basis | None], Optimum]
) -> Optimum:
    """`is_final[unit, interval]` marks the changes that no later run could undo. `solve` applies the lazy rules."""
    if optimum.gap * max(1.0, abs(optimum.cost_per_h)) < _NOISE_PER_H:
        return optimum  # the search was exact, ties included
    problem, best = optimum.problem, optimum.solution
    solve_fixed = solve_presolved if isinstance(optimum.relaxed_basis, HeldBasis) else solve_linear
    reduced_costs = problem.reduced_costs(best.duals)

    def least_cost_per_h(undoing: _Undoing) -> float:
        return float((reduced_costs[undoing.columns] * (undoing.values - optimum.solution.x[undoing.columns])).sum())

    undoings = sorted(_undoings(states, is_final, best), key=lambda undoing: abs(least_cost_per_h(undoing)))
    # One unit may have stopped only for its twin to start.
    swaps = (pair for pair in combinations(undoings, 2) if pair[0].interval == pair[1].interval and _is_swap(*pair))
    trials = (t for t in chain(zip(undoings), swaps) if sum(map(least_cost_per_h, t)) < _NOISE_PER_H)
    for trial in islice(trials, max(_FEWEST_TRIALS, _EFFORT // len(problem.cost))):
        x = best.x.copy()
        for undoing in trial:
            x[undoing.columns] = undoing.values
        with suppress(RunFailedError):  # a minimum time or a limit needs the change
            found = solve_fixed(with_integers_fixed(problem, x), best.basis, tries=1)
            if full_cost_per_h(problem, found) < full_cost_per_h(problem, best) - _NOISE_PER_H:
                best = found
    if best is optimum.solution:
        return optimum
    settled = _solved_at(program, best, solve)
    if not settled or _full_cost_per_h(settled) > _full_cost_per_h(optimum):
        settled = _solved_at(program, optimum.solution, solve) or optimum  # a lazy row needs the changes after all
    saved_share = (_full_cost_per_h(optimum) - _full_cost_per_h(settled)) / max(1.0, abs(optimum.cost_per_h))
    return replace(optimum, problem=settled.problem, solution=settled.solution, gap=max(0.0, optimum.gap - saved_share))


def _undoings(states: list[States], is_final: Flags, solution: Solution) -> Iterator[_Undoing]:
    """For each final change that was the run's own choice, the values that keep the unit as it was."""
    units = np.concatenate([state.unit for state in states])
    columns = np.vstack([state.value.columns for state in states])
    values = np.vstack([np.column_stack((state.before, solution.value(state.value).round())) for state in states])
    changes = np.abs(np.diff(values, axis=1)) > 0.5
    for unit in np.unique(units[(changes & is_final[units]).any(axis=1)]).tolist():
        own = units == unit
        for first, stop in pairwise([*np.flatnonzero(changes[own].any(axis=0)).tolist(), changes.shape[1]]):
            stay = values[own, first + 1 : stop + 1]
            kept = np.broadcast_to(values[own, first, None], stay.shape)
            differing = columns[own, first:stop][kept != stay]
            if is_final[unit, first] and not np.isnan(kept).any() and (differing != ABSENT).all():
                yield _Undoing(first, differing, kept[kept != stay])


def _is_swap(one: _Undoing, other: _Undoing) -> bool:
    return bool(one.values[0] != other.values[0])


def _solved_at(program: Program, solution: Solution, solve: Callable[[Basis | None], Optimum]) -> Optimum | None:
    """The schedule with this solution's integers. Later passes get the programme back with them free."""
    problem = program.problem()
    columns = np.flatnonzero(problem.is_integer[: len(solution.x)])
    program.bound(columns, solution.x[columns].round(), solution.x[columns].round())
    try:
        return solve(solution.basis)
    except RunFailedError:
        return None
    finally:
        program.bound(columns, problem.lower[columns], problem.upper[columns])


def _full_cost_per_h(optimum: Optimum) -> float:
    return full_cost_per_h(optimum.problem, optimum.solution)
