"""Each resource's output when a run's horizon begins.

A measurement gives it first, then the last real-time run, then a `schedule` event or the day-ahead result.
"""

from dataclasses import dataclass

import numpy as np

from clearing.book.book import Book
from clearing.book.spans import bounds_s
from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import Horizon
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.fleet import Fleet
from clearing.inputs.offers import is_scheduled_online
from clearing.inputs.ramp import Ramp
from clearing.inputs.roster import Roster
from clearing.inputs.starting_status import starting_schedule
from clearing.state.operating import OperatingState


@dataclass(frozen=True)
class StartingOutput:
    """By resource."""

    mw: Floats
    """NaN where nothing gives it."""
    drift_mw: Floats
    drift_down_mw: Floats | None = None
    """How far from `mw` it can have ramped, up and down, since that was measured. None is as far down as up."""


def starting_output(roster: Roster, book: Book, state: OperatingState, horizon: Horizon) -> StartingOutput:
    if horizon.run == "DAM":
        return _before_trade_day(roster, book, state, horizon)
    mw = state.starting_mw(horizon, roster.names)
    if np.isnan(mw).any():
        mw = _or_else(mw, _scheduled_mw(roster, book, state, horizon))
    if horizon.run == "RTD" and _begins_first_trade_day(state, horizon):
        mw = _from_first_fmm_interval(mw, roster, state, horizon)
    return StartingOutput(mw, np.zeros(len(roster)))


def _before_trade_day(roster: Roster, book: Book, state: OperatingState, horizon: Horizon) -> StartingOutput:
    """What the latest run expects, as far as the resource can ramp there from where it was last known to be."""
    names, start_s = roster.names, horizon.start_s
    per_second = roster.ramp_per_min.times(1 / 60)
    mw = state.projected_mw(("DAM",), start_s, names)
    for run in ("FMM", "RTD"):
        if projection := state.projections.get(run):
            known_s = min(projection.end_s, start_s)
            known_mw = state.projected_mw((run,), known_s, names)
            mw = _within(mw, known_mw, per_second, start_s - known_s)
    measured = state.measured_mw.get("DAM", {})
    measured_mw = np.array([measured.get(name, np.nan) for name in names], dtype=float)
    age_s = np.abs([start_s - state.measured_s.get(name, start_s) for name in names])
    if measured:
        age_s[_is_held_as_measured(roster, book, state, horizon)] = 0
    up_mw, down_mw = (per_second.distance_mw(sign, measured_mw, age_s) for sign in (1, -1))
    is_only_measured = np.isnan(mw) & ~np.isnan(measured_mw)
    mw = _or_else(_within(mw, measured_mw, per_second, age_s), measured_mw)
    mw = _or_else(mw, _scheduled_mw(roster, book, state, horizon))
    could_be_anywhere = is_only_measured & (up_mw >= roster.pmax_mw - mw) & (down_mw >= mw - roster.pmin_mw)
    return StartingOutput(np.where(could_be_anywhere, np.nan, mw), *np.where(is_only_measured, (up_mw, down_mw), 0.0))


def _is_held_as_measured(roster: Roster, book: Book, state: OperatingState, horizon: Horizon) -> Flags:
    """Whether a schedule keeps a resource at its measured output, from the measurement until the horizon begins."""
    is_held, measured = np.zeros(len(roster), dtype=bool), state.measured_mw["DAM"]
    for (name,), spans in book.spans("schedule").items():
        if name in measured and (schedule := spans.at(horizon.start_s - 1)) and schedule.mw == measured[name]:
            is_held[roster.position[name]] = spans.at(state.measured_s.get(name, horizon.start_s)) == schedule
    return is_held


def _scheduled_mw(roster: Roster, book: Book, state: OperatingState, horizon: Horizon) -> Floats:
    """A schedule wins over the day-ahead result, unless it only begins with the horizon."""
    mw = state.projected_mw(("DAM", "DAM before"), horizon.start_s, roster.names)
    for (name,) in book.spans("schedule"):
        unit, schedule = roster.position[name], starting_schedule(name, book, horizon.start_s)
        if schedule and (np.isnan(mw[unit]) or bounds_s(schedule)[0] < horizon.start_s):
            if not is_scheduled_online(schedule):
                mw[unit] = 0.0
            elif schedule.mw is not None:
                mw[unit] = schedule.mw
    return mw


def _begins_first_trade_day(state: OperatingState, horizon: Horizon) -> bool:
    day_ahead = state.projections.get("DAM")
    is_first = day_ahead is not None and day_ahead.start_s + day_ahead.step_s == horizon.start_s
    return is_first and "DAM before" not in state.projections


def _from_first_fmm_interval(mw: Floats, roster: Roster, state: OperatingState, horizon: Horizon) -> Floats:
    """Where the day ahead's first hour only stands in for the time before it, FMM's forecasts give a better guess."""
    is_measured = np.isin(roster.ids, list(state.measured_mw.get("RTD", ())))
    stands_in = ~is_measured & (mw == state.projected_mw(("DAM",), horizon.start_s, roster.names))
    fmm_mw = state.projected_mw(("FMM",), horizon.binding_end_s, roster.names)
    return np.where(stands_in & (fmm_mw >= roster.pmin_mw), fmm_mw, mw)


def last_binding_mw(fleet: Fleet, starting_mw: Floats, book: Book, state: OperatingState, horizon: Horizon) -> Floats:
    """What the last FMM run published for this one's buffer. The binding interval is within one ramp of it.

    It is NaN where that no longer holds: the buffer's limits exclude it, or a measurement or an outage has put the
    resource too far from it to ramp back. Storage needs none, as its buffer is held at this output.
    """
    roster = fleet.roster
    if not horizon.buffer or horizon.is_test:
        return np.full(len(roster), np.nan)
    mw = state.projected_mw((horizon.run,), horizon.binding_start_s, roster.names)
    is_inside = (mw >= fleet.lower_mw[:, 0] - MW_TOLERANCE) & (mw <= fleet.upper_mw[:, 0] + MW_TOLERANCE)
    is_far = fleet.ramp.at_slowest_configuration().is_too_far(starting_mw, mw, 2)
    is_void = is_far & _is_disturbed(roster, book, state, horizon) if is_far.any() else is_far
    return np.where(is_inside & ~is_void & (roster.kind != "storage"), mw, np.nan)


def _is_disturbed(roster: Roster, book: Book, state: OperatingState, horizon: Horizon) -> Flags:
    """Whether a resource was measured since the last FMM run, or has an outage between that run and the buffer."""
    last_run_s = horizon.run_at_s - horizon.step_s
    is_disturbed = np.array([state.measured_s.get(name, -np.inf) > last_run_s for name in roster.names], dtype=bool)
    for outage in book.outages.values():
        start_s, end_s = bounds_s(outage)
        if outage.resource and not outage.cancelled and start_s < horizon.start_s and end_s > last_run_s:
            is_disturbed[roster.position[outage.resource]] = True
    return is_disturbed


def _within(mw: Floats, centre_mw: Floats, per_second: Ramp, elapsed_s: Floats | float) -> Floats:
    """`mw`, brought within reach of the centre. With no reach it is the centre, and with no centre it is unchanged."""
    down_mw, up_mw = (per_second.distance_mw(sign, centre_mw, elapsed_s) for sign in (-1, 1))
    reached_mw = np.where(down_mw + up_mw == 0, centre_mw, np.clip(mw, centre_mw - down_mw, centre_mw + up_mw))
    return _or_else(reached_mw, mw)


def _or_else(mw: Floats, fallback_mw: Floats) -> Floats:
    return np.where(np.isnan(mw), fallback_mw, mw)
