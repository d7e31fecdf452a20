"""Dives by spells (spell_diving.py) in the LP that holds most commitments (unit_sifting.py).

A rounding may be dear only because the unit that should make up for it is held. Its prices then show which, and the
few units that would gain most are let go. Spells that share no interval barely affect each other, so go together.
"""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Ints
from clearing.solver.count_branching import Units
from clearing.solver.linear import ABSENT
from clearing.solver.program import Problem
from clearing.solver.roundings import cheapest_rounding
from clearing.solver.solution import Solution, full_cost_per_h
from clearing.solver.spell_diving import NEARLY_ON, dive_by_spells, dive_presolved, rounded_spell, spells_by_stake
from clearing.solver.tolerances import INTEGRALITY
from clearing.solver.unit_sifting import UnitSifting

_DEAR = 1.5e-3  # share of the whole cost, for one round
_UNITS_LET_GO = 2  # at once; a shortage price tempts every unit, and each one freed costs many pivots
_MOST_PRICINGS = 2
_SLIVER = 0.25
_LIKE_SIZE = 0.1  # share by which like units may differ


def dive_in_span(sifting: UnitSifting, relaxed: Solution, most_per_h: float) -> Solution:
    """The quickest dive, which frees no unit. It fails if its large stakes take the cost beyond `most_per_h`."""

    def resolve(rounded: Problem, before: Solution) -> Solution:
        if full_cost_per_h(rounded, solution := sifting.solved(rounded, before.basis)) > most_per_h:
            raise RunFailedError("the rounding costs too much")
        return solution

    return dive_by_spells(sifting.problem, relaxed, resolve)


def dive_with_pricing(
    sifting: UnitSifting, relaxed: Solution, units: Units | None, aim_per_h: float | None = None
) -> Solution:
    """A whole answer. The sifting's span may grow on the way.

    With an aim the dive is quicker: it frees units only for a rounding that costs half of what is left below the aim,
    and none for minor stakes.
    """
    problem, solution = sifting.problem, relaxed
    cost = partial(full_cost_per_h, problem)
    dear_per_h = _DEAR * abs(cost(relaxed))
    while spells := spells_by_stake(problem, solution):
        are_minor = spells[0][0] < dear_per_h
        if are_minor and aim_per_h is not None:
            return dive_presolved(problem, solution, abs(cost(relaxed)))
        together, dear_cost = _apart(sifting, solution, [spell for _, spell in spells]), cost(solution) + dear_per_h
        rounded = partial(_rounded, solution=solution, units=units, are_minor=are_minor)
        priced_cost = dear_cost if aim_per_h is None else max(dear_cost, (cost(solution) + aim_per_h) / 2)
        choices = [reduce(rounded, together, problem)] if len(together) > 1 else []
        choices += [rounded(problem, together[0]), rounded_spell(problem, together[0], solution, is_contrary=True)]
        solve = partial(_solved, sifting, start=solution, dear_cost=priced_cost)
        problem, solution = cheapest_rounding(choices, solve, dear_cost)
    return solution


def _apart(sifting: UnitSifting, solution: Solution, spells: list[Ints]) -> list[Ints]:
    """The first spell, those that are nearly on, and those that share no interval with an earlier one of these."""
    chosen: list[Ints] = []
    taken: set[int] = set()
    for spell in spells:
        if chosen and (solution.x[spell] % 1).min() > NEARLY_ON:
            chosen.append(spell)
        elif taken.isdisjoint(intervals := sifting.interval[spell].tolist()):
            taken.update(intervals)
            chosen.append(spell)
    return chosen


def _rounded(problem: Problem, spell: Ints, solution: Solution, units: Units | None, are_minor: bool) -> Problem:
    """The nearer way. A sliver or a minor fraction would only move to a like unit, so those are held as they are."""
    x = solution.x
    is_sliver = (x[spell] % 1).max() <= _SLIVER
    if is_sliver:
        rounded = replace(problem, upper=problem.upper.copy())
        rounded.upper[spell] = np.floor(x[spell])
    else:
        rounded = rounded_spell(problem, spell, solution)
    if not (units and (is_sliver or are_minor)):
        return rounded
    online, lower, upper = units.online_columns, rounded.lower.copy(), rounded.upper.copy()
    for sign, is_moved in ((1, lower > problem.lower), (-1, upper < problem.upper)):
        if (cells := is_moved[online] & (online != ABSENT)).any():
            own_mw = units.size_mw[cells.any(axis=1)].max()
            # Smaller units stay on with one that is rounded up, and larger ones off with one that is rounded down.
            like = online[sign * (units.size_mw - own_mw) <= _LIKE_SIZE * own_mw][:, cells.any(axis=0)]
            like = like[(like != ABSENT) & (np.abs(x[like] - (sign > 0)) < INTEGRALITY)]
            lower[like] = upper[like] = sign > 0
    return replace(problem, lower=lower, upper=upper)


def _solved(sifting: UnitSifting, rounded: Problem, start: Solution, dear_cost: float) -> Solution:
    solution = sifting.solved(rounded, start.basis)
    for _ in range(_MOST_PRICINGS):
        if (excess_per_h := full_cost_per_h(rounded, solution) - dear_cost) <= 0:
            break
        gains = sifting.gains(rounded, solution)
        if sum(gain.per_h for gain in gains) < excess_per_h or not sifting.let_go(gains[:_UNITS_LET_GO], solution):
            break
        solution = sifting.solved(rounded, solution.basis)
    return solution
