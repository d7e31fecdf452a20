"""A dive for a long horizon, in which each linear programme (LP) takes seconds, so that few can be afforded.

A spell is a run of consecutive intervals in which one unit's commitment is fractional. Its stake is the minimum load
cost of the fractions that rounding would add or take away. A spell is rounded as a whole, the largest stake first.

Large stakes are decided in the whole LP, so that any unit can make up the difference. Small ones are decided in the
presolved LP in which every whole commitment is fixed, which is several times smaller.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clearing.core.arrays import Ints
from clearing.solver.or_tools import solve_linear
from clearing.solver.presolve import Presolved
from clearing.solver.program import Problem
from clearing.solver.roundings import cheapest_rounding
from clearing.solver.solution import Solution, full_cost_per_h
from clearing.solver.tolerances import INTEGRALITY

# Shares of the whole cost.
_LARGE_STAKE = 1.2e-3
_DEAR_IN_WHOLE = 1e-3  # if the nearer rounding costs more than this, the other is tried too
_DEAR_IN_PRESOLVED = 1e-4
NEARLY_ON = 0.75

Resolver = Callable[[Problem, Solution], Solution]
"""Solves a rounded problem, from the answer before the rounding."""


def _resolved(rounded: Problem, before: Solution) -> Solution:
    return solve_linear(rounded, before.basis, tries=1)


def dive_by_spells(problem: Problem, relaxed: Solution, resolve: Resolver = _resolved) -> Solution:
    """A whole answer, with the basis of the last whole LP and no duals. `resolve` solves the whole LPs."""
    scale = abs(full_cost_per_h(problem, relaxed))
    solution, columns = relaxed, np.arange(len(problem.cost))
    while len(spell := _largest_spell(problem, solution, columns, _LARGE_STAKE * scale)):
        problem = _rounded_up(problem, solution, _nearly_on(problem, solution, spell))
        problem, solution = _decided(problem, solution, spell, _DEAR_IN_WHOLE * scale, resolve)
    return dive_presolved(problem, solution, scale)


def dive_presolved(problem: Problem, solution: Solution, scale: float) -> Solution:
    """Decide the fractions that are left, with every whole commitment fixed. `scale` is the size of the whole cost."""
    whole_basis, rest = solution.basis, Presolved(_with_whole_ones_fixed(problem, solution))
    problem, solution = rest.problem, Solution(solution.x[rest.columns])
    if problem.is_integer.any():
        solution = solve_linear(problem)
    while len(spell := _largest_spell(problem, solution, rest.columns, 0.0)):
        problem, solution = _decided(problem, solution, spell, _DEAR_IN_PRESOLVED * scale)
    return Solution(rest.whole_x(solution.x), basis=whole_basis)


def _fractional(problem: Problem, solution: Solution) -> Ints:
    x = np.clip(solution.x, problem.lower, problem.upper)
    return np.flatnonzero(problem.is_integer & (np.abs(x - x.round()) > INTEGRALITY))


def spells_by_stake(problem: Problem, solution: Solution, numbers: Ints | None = None) -> list[tuple[float, Ints]]:
    """Each spell's stake and columns, the largest first.

    `numbers` are the columns' own in the programme, which counts each unit's in time order.
    """
    if not len(split := _fractional(problem, solution)):
        return []
    spell = np.cumsum(np.diff(split if numbers is None else numbers[split], prepend=-2) > 1) - 1
    x = solution.x[split]
    stakes = np.bincount(spell, np.abs((x - x.round()) * problem.cost[split]))
    return [(stakes[number], split[spell == number]) for number in np.argsort(-stakes, kind="stable")]


def rounded_spell(problem: Problem, spell: Ints, solution: Solution, is_contrary: bool = False) -> Problem:
    """Round the spell's larger fractions up, or its smaller ones down: the nearer way, unless it `is_contrary`."""
    part = solution.x[spell] % 1
    median = np.sort(part)[len(part) // 2]
    if (median >= 0.5) != is_contrary:
        return _rounded_up(problem, solution, spell[part >= median - INTEGRALITY])
    return _rounded_down(problem, solution, spell[part <= median + INTEGRALITY])


def _largest_spell(problem: Problem, solution: Solution, numbers: Ints, least_stake: float) -> Ints:
    """Its columns, or none."""
    spells = spells_by_stake(problem, solution, numbers)
    return spells[0][1] if spells and spells[0][0] >= least_stake else numbers[:0]


def _nearly_on(problem: Problem, solution: Solution, apart_from: Ints) -> Ints:
    split = np.setdiff1d(_fractional(problem, solution), apart_from)
    return split[solution.x[split] % 1 >= NEARLY_ON]


def _decided(
    problem: Problem, solution: Solution, spell: Ints, dear: float, resolve: Resolver = _resolved
) -> tuple[Problem, Solution]:
    roundings = (rounded_spell(problem, spell, solution, is_contrary) for is_contrary in (False, True))
    dear_cost = full_cost_per_h(problem, solution) + dear
    return cheapest_rounding(roundings, lambda rounded: resolve(rounded, solution), dear_cost)


def _rounded_up(problem: Problem, solution: Solution, columns: Ints) -> Problem:
    lower = problem.lower.copy()
    lower[columns] = np.ceil(solution.x[columns])
    return replace(problem, lower=lower)


def _rounded_down(problem: Problem, solution: Solution, columns: Ints) -> Problem:
    upper = problem.upper.copy()
    upper[columns] = np.floor(solution.x[columns])
    return replace(problem, upper=upper)


def _with_whole_ones_fixed(problem: Problem, solution: Solution) -> Problem:
    is_whole, x = problem.is_integer.copy(), solution.x.round()
    is_whole[_fractional(problem, solution)] = False
    return replace(problem, lower=np.where(is_whole, x, problem.lower), upper=np.where(is_whole, x, problem.upper))
