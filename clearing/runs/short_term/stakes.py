"""What a short-term unit commitment (STUC) could decide. Where that is nothing, it need not be solved."""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.inputs.roster import Roster
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.inputs.starting_status import starting_status
from clearing.runs.short_term.later_runs import LaterRuns
from schemas.settings import Settings


@dataclass(frozen=True)
class SlowUnits:
    """The resources that are too slow for FMM alone, going by their definitions."""

    to_start: Flags
    to_return: Flags
    """After a stop it could not be back within FMM's horizon, or at all."""
    to_move: Flags
    """It is a multi-stage unit, and a change of configuration outlasts FMM's horizon."""
    slowest_s: float
    """The longest start-up or transition that real time may order."""

    @classmethod
    def of(cls, roster: Roster, later: LaterRuns, settings: Settings) -> "SlowUnits":
        limit_s, view_s = settings.fmm.start_limit_min * 60, later.shortest_view_s
        tiers_s = roster.startup_times.value
        is_allowed = tiers_s + roster.min_up_s[:, None] <= limit_s
        times_s = (tiers_s * is_allowed).max(axis=1, initial=0.0)
        to_start = (times_s > later.shortest_reach_s) | (is_allowed[:, 0] & ~is_allowed[:, -1])
        to_move = np.zeros(len(roster), dtype=bool)
        for unit in np.flatnonzero(roster.is_staged).tolist():
            min_up_s = {given.id: given.min_up_min * 60 for given in roster.resources[unit].configurations}
            for move in roster.resources[unit].transitions:
                time_s = move.time_min * 60
                is_within_limit = time_s + min_up_s[move.to] <= limit_s
                to_move[unit] |= max(time_s, min_up_s[move.from_]) > view_s or not is_within_limit
                to_move[unit] |= time_s > later.shortest_reach_s
                times_s[unit] = max(times_s[unit], time_s * is_within_limit)
        return cls(to_start, (roster.min_off_s > view_s) | ~is_allowed[:, 0], to_move, times_s.max(initial=0.0))

    def __bool__(self) -> bool:
        return bool((self.to_start | self.to_return | self.to_move).any())


@dataclass(frozen=True)
class Stakes:
    may_start: Flags
    """Where a slow unit's start is this run's choice, `[resource, interval]`."""
    start_binds: Flags
    """Where no later run could order that start."""
    is_guarded: Flags
    """By resource, whether it is slow to return and FMM could stop it before the next STUC."""
    may_move: Flags

    @classmethod
    def of(cls, slow: SlowUnits, inputs: RunInputs, later: LaterRuns, situation: Situation) -> "Stakes":
        given, horizon = inputs.commitment, inputs.horizon
        is_open = given.may_be_online & ~given.must_be_online
        was_on = given.was_online != 0
        could_be_off_before = np.column_stack((given.was_online == 0, ~given.must_be_online[:, :-1]))
        may_start = slow.to_start[:, None] & is_open & given.may_start & could_be_off_before
        start_binds = may_start & later.are_too_late(_startup_s(may_start, later, situation), horizon)

        soon = horizon.edges_s[:-1] < later.next_due_s
        starts_and_stops_soon = inputs.roster.min_up_s < later.next_due_s - horizon.binding_start_s
        could_be_running = was_on | given.may_be_online[:, : horizon.buffer].any(axis=1) | starts_and_stops_soon
        could_be_running |= given.must_be_online[:, soon].any(axis=1)
        is_guarded = slow.to_return & could_be_running & (is_open & given.may_stop)[:, soon].any(axis=1)
        may_move = slow.to_move & (given.may_be_online & inputs.fleet.offers.has_bid).any(axis=1)
        return cls(may_start, start_binds, is_guarded, may_move)

    def __bool__(self) -> bool:
        return bool(self.start_binds.any() or self.is_guarded.any() or self.may_move.any())


def _startup_s(may_start: Flags, later: LaterRuns, situation: Situation) -> Floats:
    """The start-up time that each later run would face, `[resource, run]`; infinite once a unit is too cold for it."""
    roster, limit_s = situation.roster, situation.settings.fmm.start_limit_min * 60
    startup_s = roster.startup_s[:, None].repeat(len(later.run_at_s), axis=1)
    for unit in np.flatnonzero(may_start.any(axis=1) & roster.has_startup_tiers).tolist():
        status = starting_status(unit, roster, situation.book, situation.state, later.fmm)
        startup_s[unit] = [roster.startup_s_from(unit, status, at_s) for at_s in later.run_at_s.tolist()]
    return np.where(startup_s + roster.min_up_s[:, None] <= limit_s, startup_s, np.inf)
