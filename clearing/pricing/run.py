"""The pricing run: the scheduling run's LP, with its integers fixed and without its tie-breaking costs.

Each limit may be broken by as much as the scheduling run broke it, and a hair more, at its administrative price.

Where load sits exactly at the end of a step, any price between two values is a valid dual. Three rules keep the
misleading ones out: a penalty sets no price unless something is violated, an island with every unit at its floor is
priced at its next MW, and congestion that the base case can carry is not put on a deployment case.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Ints, sum_by
from clearing.core.tolerances import MW_TOLERANCE, PRICE_TOLERANCE
from clearing.formulation.model import Model
from clearing.formulation.self_schedules import cuttable_mw
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.or_tools import reprice, resolve_eased, solve_linear
from clearing.solver.program import Problem
from clearing.solver.search import Optimum
from clearing.solver.solution import BASIC, Solution

_NUDGE_MW = 1e-4
_HAIR_MW = 10 * _NUDGE_MW


def price(model: Model, schedule: Optimum) -> Solution:
    problem, solution = _without_ties(model, schedule)
    # Each rule moves some bounds by a hair, so that only the duals that it wants stay valid.
    if (np.abs(solution.duals[problem.row_yields]) > PRICE_TOLERANCE).any():
        ease_mw = _NUDGE_MW * problem.row_yields
        problem = replace(problem, row_lower=problem.row_lower - ease_mw, row_upper=problem.row_upper + ease_mw)
        solution = resolve_eased(problem, solution)
    for find in (_idle_surplus, _unused_penalties):
        if solution.basis and len(columns := find(model, problem, solution, solution.basis.columns == BASIC)):
            lower = problem.lower.copy()
            lower[columns] = np.minimum(_NUDGE_MW, problem.upper[columns])
            nudged = replace(problem, lower=lower)
            with suppress(RunFailedError):  # with no room for the nudge, the duals in hand are still valid
                problem, solution = nudged, solve_linear(nudged, solution.basis)
    return solution


def unpriced_columns(model: Model) -> Ints:
    return model.unpriced_columns


def _at_administrative_prices(model: Model, schedule: Optimum) -> Problem:
    problem, x = schedule.problem, schedule.solution.x
    upper = np.where(problem.price < problem.cost, np.maximum(x, 0) + _HAIR_MW, problem.upper)
    if (cut := model.energy.cut) is not None:  # no hair takes a unit below Pmin
        cuts = cut.columns[cut.columns != ABSENT]
        upper[cuts] = np.minimum(upper[cuts], cuttable_mw(model.inputs, model.commitment)[cut.columns != ABSENT])
    return replace(problem, cost=problem.priced_cost, tie_cost=np.zeros_like(problem.tie_cost), upper=upper)


def _without_ties(model: Model, schedule: Optimum) -> tuple[Problem, Solution]:
    problem = _at_administrative_prices(model, schedule)
    if not len(held := unpriced_columns(model)):
        return problem, reprice(problem, schedule.solution)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[held] = upper[held] = schedule.solution.x[held]
    problem = replace(problem, lower=lower, upper=upper)
    return problem, solve_linear(problem)  # in the schedule's basis they would still set the price


def _unused_penalties(model: Model, problem: Problem, solution: Solution, is_basic: Flags) -> Ints:
    """Those that set a price though they are at 0."""
    unused = problem.is_penalty & is_basic & (solution.x < MW_TOLERANCE)
    return np.flatnonzero(unused & ~_switched_off(problem) if unused.any() else unused)


def _switched_off(problem: Problem) -> Flags:
    """Variables in a row that holds only while all of them are at their lower bounds."""
    matrix = problem.matrix
    least = matrix.maximum(0) @ problem.lower + matrix.minimum(0) @ np.minimum(problem.upper, 1e12)
    return (least >= problem.row_upper - MW_TOLERANCE).astype(float) @ matrix.maximum(0) > 0


def _idle_surplus(model: Model, problem: Problem, solution: Solution, is_basic: Flags) -> Ints:
    """Surplus, which acts as extra load, in islands where nothing is marginal and some unit could rise."""
    network, imbalance = model.inputs.network, model.imbalance
    island = network.island_of_bus[model.inputs.roster.bus]
    is_basic = np.append(is_basic, False)

    def any_basic(group: Ints, variables: list[Linear]) -> Flags:
        return sum_by(group, np.sum([is_basic[v.columns] for v in variables], axis=0), network.islands) > 0

    has_margin = any_basic(island, model.energy.steps)
    if has_margin.all():
        return np.zeros(0, dtype=np.int64)
    has_margin |= any_basic(imbalance.island_of_zone, [imbalance.shortage, imbalance.surplus])
    is_priced = np.abs(model.injections.marginal_cost(solution)) > 0
    has_margin |= sum_by(network.island_of_bus, is_priced.astype(float), network.islands) > 0
    room_mw = solution.value(model.commitment.online * model.attainable.highest_mw - model.energy.above_base)
    zone_room_mw = sum_by(imbalance.zone_of_bus[model.inputs.roster.bus], room_mw, len(imbalance.island_of_zone))
    columns = imbalance.surplus.columns[~has_margin[imbalance.island_of_zone] & (zone_room_mw > 10 * _NUDGE_MW)]
    return columns[columns != ABSENT]
