"""Write a cleared run's commitment and dispatch into the operating state, for later runs to start from."""

import numpy as np

from clearing.core.horizon import FMM_STEP_S, round_up
from clearing.hooks.cleared import Cleared
from clearing.inputs.commitment import CommitmentInputs
from clearing.solver.warm_start import SavedBasis
from clearing.state.operating import OperatingState
from clearing.state.status import UnitStatus


def update_state(cleared: Cleared, state: OperatingState) -> None:
    inputs, horizon, roster = cleared.inputs, cleared.inputs.horizon, cleared.inputs.roster
    next_fmm_start_s = round_up(horizon.run_at_s + inputs.settings.fmm.lead_min * 60, FMM_STEP_S) - FMM_STEP_S
    model, solution = cleared.model, cleared.schedule.solution
    online, output_mw = cleared.online, cleared.output_mw
    if cleared.residual:
        online = cleared.committed.value(model.commitment.online) > 0.5
        # The next day starts from a residually committed unit's minimum.
        output_mw = np.where(online & ~cleared.online, inputs.fleet.lower_mw, output_mw)
    state.record_dispatch(horizon, roster.names, output_mw, next_fmm_start_s, inputs.commitment.starting_mw)
    state.watched_flows[horizon.run] = [limit for case in model.flow_cases for limit in case.binding(solution)]
    if horizon.run != "DAM" and (basis := cleared.schedule.relaxed_basis):
        state.bases[horizon.run] = SavedBasis.of(model.program, horizon, basis)
    if model.losses and horizon.run != "DAM":
        state.settled_flows[horizon.run] = model.losses.settled_flows(solution, horizon)
    grid = inputs.grid
    if len(grid.areas) > 1 and not (horizon.run == "RTD" and inputs.settings.fmm.enabled):
        export_mw = model.injections.net_export_mw(solution, grid.area_of_bus, len(grid.areas))
        state.sufficiency.note_exports(horizon, grid.areas.tolist(), export_mw)
    statuses = state.day_ahead_status if horizon.run == "DAM" else state.status
    for unit in np.flatnonzero(inputs.fleet.committable).tolist():
        if (name := roster.names[unit]) not in statuses:
            statuses[name] = _first_status(inputs.commitment, unit)
        status = statuses[name]
        if horizon.run == "RTD":
            _follow_dispatch(status, unit, cleared)
            continue
        status.plan(horizon, online[unit].tolist())
        if horizon.run == "FMM":
            # The next run could order a start only from this time on.
            next_run_s = horizon.run_at_s + horizon.step_s
            next_chance_s = next_run_s + roster.startup_s_from(unit, status, next_run_s)
            starts_s = (at_s for at_s, is_on in status.switches if is_on and at_s >= horizon.binding_end_s)
            status.ordered_start_s = next((at_s for at_s in starts_s if at_s < next_chance_s), None)


def _first_status(given: CommitmentInputs, unit: int) -> UnitStatus:
    """The status that the run started from, so that its timers run on."""
    if np.isnan(given.was_online[unit]):
        return UnitStatus()
    return UnitStatus.since(float(given.since_s[unit]), bool(given.was_online[unit]))


def _follow_dispatch(status: UnitStatus, unit: int, cleared: Cleared) -> None:
    horizon, online = cleared.inputs.horizon, bool(cleared.online[unit, 0])
    was_planned_online = status.at(horizon.start_s)[1] if status.switches else True
    if was_planned_online and not cleared.inputs.fleet.available[unit, 0]:
        status.switch(horizon.start_s, False)
        status.forced_off, status.ordered_start_s = True, None
    elif horizon.start_s >= status.planned_until_s:
        status.switch(horizon.start_s, online)
    elif online != was_planned_online:
        status.hold(horizon.start_s, horizon.binding_end_s, online)
    if online:
        status.forced_off = False
