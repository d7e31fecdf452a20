"""The scheduling run, in which things give way in the market's order.

Flexible ramp gives way first, then a surplus is accepted, then self-schedules are cut, and only then is a line
overloaded or load shed. The penalties put the last four in order. They cannot do that for ramp, since one MWh can back
an award in every interval of a horizon.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.tolerances import MW_TOLERANCE, NOTICED_MW, PRICE_TOLERANCE
from clearing.formulation.model import Model
from clearing.formulation.self_schedules import cuttable_mw
from clearing.hooks.cleared import Cleared
from clearing.hooks.passes import Pass, Run
from clearing.inputs.situation import Situation
from clearing.runs.rehearsal import is_worth_rehearsing, rehearse
from clearing.solver.least_breach import least_penalties_per_h
from clearing.solver.search import Optimum
from clearing.solver.tricks import uses
from schemas.capacity import RESERVE_CASCADES


class Scheduling(Pass):
    """Unit commitment (SCUC) where commitments are open, and economic dispatch (SCED): it decides the quantities."""

    @staticmethod
    def applies(situation: Situation) -> bool:
        return True

    def solve(self, run: Run) -> None:
        if were_cut := self.situation.state.cut_resources.get(self.situation.horizon.run):
            run.inputs = replace(run.inputs, may_cut_self_schedules=True, cut_resources=tuple(were_cut))
        self._schedule(run)
        if not were_cut and _would_cut_a_self_schedule(run.model, run.schedule):
            run.inputs = replace(run.inputs, may_cut_self_schedules=True)
            self._schedule(run)
        if _breaks_a_limit(run.schedule) and _holds_ramp(run.model, run.schedule):
            run.schedule = _with_ramp_giving_way(run.model, run.schedule, self.situation)

    def carry(self, cleared: Cleared) -> None:
        horizon, by_run, cut = cleared.inputs.horizon, self.situation.state.cut_resources, cleared.model.energy.cut
        by_run.pop(horizon.run, None)
        if cut is not None:
            is_cut = cleared.schedule.solution.value(cut)[:, horizon.binding_intervals[-1]] > NOTICED_MW
            by_run[horizon.run] = cleared.inputs.roster.ids[is_cut].tolist()

    def _schedule(self, run: Run) -> None:
        state, kind = self.situation.state, self.situation.horizon.run
        watched, basis = state.watched_flows.get(kind, []), state.bases.get(kind)
        if is_worth_rehearsing(run.inputs, basis):
            watched, basis = rehearse(self.situation)
        run.model = run.build_model()
        run.schedule = run.model.solve(watched, basis)


def _would_cut_a_self_schedule(model: Model, schedule: Optimum) -> bool:
    """Whether output costs the system more at a self-schedule's bus than a cut would. Most runs need no cuts."""
    inputs = model.inputs
    if not (is_cuttable := cuttable_mw(inputs, model.commitment) > MW_TOLERANCE).any():
        return False
    value = model.injections.marginal_cost(schedule.solution)[inputs.roster.bus]
    return bool((is_cuttable & (value < -inputs.settings.self_schedule_penalty - PRICE_TOLERANCE)).any())


def _breaks_a_limit(schedule: Optimum) -> bool:
    return bool((schedule.solution.x[schedule.problem.is_breach] > NOTICED_MW).any())


def _holds_ramp(model: Model, schedule: Optimum) -> bool:
    """Or one of the day-ahead designs' products, which are bought on a demand curve as ramp is."""
    held = (holding.mw for holding in model.holdings if holding.product not in RESERVE_CASCADES[holding.sign])
    return any((schedule.solution.value(mw) > NOTICED_MW).any() for mw in held)


def _penalties_per_h(schedule: Optimum) -> float:
    return float((schedule.problem.cost * schedule.solution.x)[schedule.problem.is_breach].sum())


def _breaks_nothing_relaxed(model: Model) -> bool:
    relaxed = model.long_relaxation()
    return relaxed is not None and not (relaxed.x[model.program.problem().is_breach] > MW_TOLERANCE).any()


def _within_limits(model: Model, schedule: Optimum) -> Optimum:
    """The cheapest schedule that breaks no limit. If there is none, the model gets its penalties back."""
    problem, limits = schedule.problem, np.flatnonzero(schedule.problem.is_breach)
    model.program.ration(limits, np.full(len(limits), MW_TOLERANCE))
    try:
        return model.solve((), schedule.relaxed_basis)
    except RunFailedError:
        model.program.bound(limits, problem.lower[limits], problem.upper[limits])
        raise


def _with_ramp_giving_way(model: Model, schedule: Optimum, situation: Situation) -> Optimum:
    """The schedule, broken by no more than it would be if ramp were worth nothing."""
    problem, noticed_per_h = schedule.problem, NOTICED_MW * situation.settings.surplus_penalty
    if uses("least_breach") and not model.losses:  # linearised losses hold only near this schedule
        broken = np.flatnonzero(problem.is_breach & (schedule.solution.x > 0))
        if _penalties_per_h(schedule) - least_penalties_per_h(model.program.problem(), broken) <= noticed_per_h:
            return schedule
    trial = model.copy(situation)
    trial.program.waive(np.flatnonzero(problem.is_penalty & ~problem.is_shortfall & ~problem.is_breach))
    if uses("least_breach") and _breaks_nothing_relaxed(trial):
        with suppress(RunFailedError):  # whole commitments may have to break a limit after all
            return _within_limits(model, schedule)
    without_ramp = trial.solve((), schedule.relaxed_basis)
    if _penalties_per_h(schedule) - _penalties_per_h(without_ramp) <= noticed_per_h:
        return schedule
    limits = np.flatnonzero(schedule.problem.is_breach)
    model.program.ration(limits, without_ramp.solution.x[limits] + MW_TOLERANCE)
    try:
        return model.solve((), schedule.relaxed_basis)
    except RunFailedError:
        # That margin equals HiGHS's own tolerance, and can mislead an integer search.
        most_mw = np.minimum(without_ramp.solution.x[limits] + NOTICED_MW / 10, problem.upper[limits])
        model.program.bound(limits, problem.lower[limits], most_mw)
        return model.solve((), schedule.relaxed_basis)
