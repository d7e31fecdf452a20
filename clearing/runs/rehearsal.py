"""A start for the first run on a large network, which has no earlier run's flow limits and basis to begin from.

Unconstrained dispatch overloads several times as many branches as bind in the end, and their rows would slow every
later solve. So the relaxation of the first two intervals is solved apart, and stands in for the earlier run.
"""

from dataclasses import replace

import numpy as np

from clearing.book.spans import bounds_s
from clearing.core.alerts import RunFailedError
from clearing.formulation.model import Model
from clearing.hooks.passes import Run
from clearing.inputs.load import NoForecastError
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.runs.features import FEATURES
from clearing.solver.or_tools import solve_linear
from clearing.solver.sifting import with_firm_columns
from clearing.solver.solution import Solution
from clearing.solver.tricks import uses
from clearing.solver.warm_start import SavedBasis

_INTERVALS = 2  # the second has the deployment scenarios of the first's awards
_MANY_LIMITS = 1000
_MANY_RESOURCES = 500


def is_worth_rehearsing(inputs: RunInputs, basis: SavedBasis | None) -> bool:
    if basis and not _has_news_of_a_branch(inputs):
        return False
    horizon, limits = inputs.horizon, np.isfinite(inputs.network.flow_limit_mw[0, :, 0]).sum()
    is_large = limits >= _MANY_LIMITS and len(inputs.roster) >= _MANY_RESOURCES
    return bool(is_large and horizon.run != "DAM" and horizon.intervals > _INTERVALS and uses("rehearsal"))


def _has_news_of_a_branch(inputs: RunInputs) -> bool:
    """Whether RTD has just learnt of an outage in its first intervals. The last basis is then a poor start."""
    horizon = inputs.horizon
    return horizon.run == "RTD" and any(
        outage.branch
        and outage.at.timestamp() > horizon.run_at_s - horizon.step_s
        and bounds_s(outage)[0] < horizon.start_s + _INTERVALS * horizon.step_s
        for outage in inputs.outages
    )


def rehearse(situation: Situation) -> tuple[list[tuple[str, str, int]], SavedBasis | None]:
    """The limits to watch and the basis to start from. It begins with the limits that other kinds of run watch."""
    state = situation.state
    if situation.horizon.run == "FMM" and "STUC" in state.bases:  # it has just solved these very intervals
        return state.watched_flows["STUC"], state.bases["STUC"]
    try:
        model = Run(_first_intervals(situation), FEATURES).build_model()
        for case in model.flow_cases:
            case.watch([limit for limits in state.watched_flows.values() for limit in limits])
        relaxed = _relaxation(model)
    except (NoForecastError, RunFailedError):
        return [], None  # the run itself will say what is wrong
    binding = [limit for case in model.flow_cases for limit in case.binding(relaxed)]
    return binding, SavedBasis.of(model.program, model.inputs.horizon, relaxed.basis) if relaxed.basis else None


def _first_intervals(situation: Situation) -> Situation:
    """With copies of what gathering inputs may change."""
    state = replace(situation.state, obligations=replace(situation.state.obligations, inserted=[]))
    book = situation.book.with_copies_of(("bid", "capacity_bid"))
    return replace(situation, horizon=situation.horizon.cut(0, _INTERVALS), book=book, state=state)


def _relaxation(model: Model) -> Solution:
    solution = solve_linear(model.program.problem())
    while sum(case.add_broken(solution) for case in model.flow_cases):
        solution = solve_linear(model.program.problem(), solution.basis)
    return with_firm_columns(model.program.problem(), solution)
