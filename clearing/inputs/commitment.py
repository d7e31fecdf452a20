"""Which starts and stops are open to a run's security-constrained unit commitment (SCUC).

Orders, outages and minimum times can contradict one another. Each unit is therefore simulated interval by interval,
obeying its orders as soon as it can. This simulation is called the walk. A run is held only to what the walk did, so a
feasible commitment always exists.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from clearing.book.book import Book
from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.horizon import Horizon
from clearing.core.tolerances import TIGHT_MW
from clearing.inputs.daily_starts import DailyStarts, gather_daily_starts
from clearing.inputs.fleet import Fleet
from clearing.inputs.orders import Orders, gather_orders
from clearing.inputs.starting_output import last_binding_mw, starting_output
from clearing.state.operating import OperatingState
from clearing.state.status import LONG_AGO_S
from schemas.settings import Settings


@dataclass(frozen=True)
class CommitmentInputs:
    """`[resource, interval]`, but what describes the time before the horizon is by resource."""

    was_online: Floats
    """Just before the horizon: 1, 0, or NaN where nobody knows."""
    starting_mw: Floats
    must_be_online: Flags
    may_be_online: Flags
    may_start: Flags
    may_stop: Flags
    glide_mw: Floats
    """Its shutdown trajectory: the most output from which it can ramp down in time for an ordered stop."""
    since_s: Floats
    """When it entered the status of `was_online`; `LONG_AGO_S` where nobody knows."""
    drift_mw: Floats
    """How far from `starting_mw` it can have ramped up since that was measured."""
    last_binding_mw: Floats
    """The output that FMM last published, which its binding interval ramps from; NaN where there is none."""
    drift_down_mw: Floats | None = None
    """As `drift_mw`, but down. None is as far down as up."""
    daily_starts: DailyStarts | None = None
    """None where no unit has a limit on its starts."""

    def drift_toward_mw(self, sign: int) -> Floats:
        return self.drift_down_mw if sign < 0 and self.drift_down_mw is not None else self.drift_mw


def gather_commitment(
    fleet: Fleet, book: Book, state: OperatingState, horizon: Horizon, settings: Settings, among: Flags | bool = True
) -> CommitmentInputs:
    """Only the units `among` those marked are looked at."""
    roster = fleet.roster
    start = starting_output(roster, book, state, horizon)
    binding_mw = last_binding_mw(fleet, start.mw, book, state, horizon)
    # Where RTD has run further from FMM than the buffer and the binding interval can ramp, FMM catches up by steps.
    ramp = fleet.ramp.at_slowest_configuration()
    caught_up_mw = np.clip(start.mw, ramp.origin_mw(1, binding_mw, 2), ramp.origin_mw(-1, binding_mw, 2))
    inputs = CommitmentInputs(
        was_online=np.ones(len(roster)),
        starting_mw=np.where(np.isnan(binding_mw), start.mw, caught_up_mw),
        must_be_online=fleet.available.copy(),
        may_be_online=fleet.available.copy(),
        may_start=np.ones_like(fleet.available),
        may_stop=np.ones_like(fleet.available),
        glide_mw=np.full(fleet.available.shape, np.inf),
        since_s=np.full(len(roster), LONG_AGO_S),
        drift_mw=start.drift_mw,
        last_binding_mw=binding_mw,
        drift_down_mw=start.drift_down_mw,
    )
    is_walked = fleet.committable & among
    if horizon.run == "RTD":
        # Most units are simply planned to stay as they are, and need no walk.
        steady, since_s, online = _steady_units(fleet, is_walked, state, horizon)
        inputs.was_online[steady], inputs.since_s[steady], is_walked[steady] = online, since_s, False
        inputs.must_be_online[steady] = inputs.may_be_online[steady] = online[:, None]
    obedient_online = inputs.must_be_online.copy()
    if len(units := np.flatnonzero(is_walked)):
        measured = state.measured_mw.get(horizon.run, {})
        is_measured = np.array([name in measured for name in roster.ids[units].tolist()])
        walk = _Walk(units, fleet, gather_orders(units, fleet, book, state, horizon, settings), horizon)
        least_mw = inputs.starting_mw - inputs.drift_toward_mw(-1)
        walk.run(least_mw[units], is_measured * settings.telemetry.minimum_tolerance)
        walk.write(inputs)
        obedient_online[units] = walk.online
    if fleet.staged:
        # Their configurations may delay a start or a stop, and have rows of their own to say when one is open.
        staged = roster.is_staged
        inputs.must_be_online[staged] = fleet.staged.must_be_online[staged]
        inputs.may_be_online[staged] = fleet.staged.may_be_online[staged]
        inputs.may_start[staged] = inputs.may_stop[staged] = True
        obedient_online[staged] = fleet.staged.routed_online[staged]
    if among is True and roster.has_start_limit.any():
        daily = gather_daily_starts(roster, inputs.was_online, obedient_online, book, state, horizon, settings)
        inputs.may_start[daily.units] &= ~daily.is_barred
        return replace(inputs, daily_starts=daily)
    return inputs


def _steady_units(fleet: Fleet, among: Flags, state: OperatingState, horizon: Horizon) -> tuple[Ints, Floats, Flags]:
    """The units whose status nothing can change in this horizon, since when each has had it, and if it is online."""
    is_undisturbed = among & (fleet.available & np.isnan(fleet.ordered_online)).all(axis=1)
    names, glides, start_s, end_s = fleet.roster.names, fleet.glides_to_stop.tolist(), horizon.start_s, horizon.end_s
    steady = {}
    for unit in np.flatnonzero(is_undisturbed).tolist():
        if (status := state.status.get(names[unit])) and status.planned_until_s >= end_s and not status.forced_off:
            since_s, online = status.switches[-1]
            if since_s < start_s and not (online and glides[unit]):
                steady[unit] = since_s, online
    times_s, is_online = np.array(list(steady.values()), dtype=float).reshape(-1, 2).T
    return np.array(list(steady), dtype=np.int64), times_s, is_online > 0


class _Walk:
    """The simulation of all units, one interval at a time. Arrays are `[unit]` or `[unit, interval]`."""

    def __init__(self, units: Ints, fleet: Fleet, orders: Orders, horizon: Horizon) -> None:
        self.units, self.fleet, self.orders, self.horizon = units, fleet, orders, horizon
        self.glides, self.available = fleet.glides_to_stop[units], fleet.available[units]
        self.base_mw, self.stop_from_mw = fleet.roster.base_mw[units], fleet.stop_from_mw[units]
        self.ramp = fleet.ramp.of(units)
        self.is_known = orders.timelines.is_known
        since_s, was_online = orders.timelines.at(np.array([horizon.start_s - 1.0]))
        self.since_s, self.was_online = since_s[:, 0], was_online[:, 0]
        self.online, self.is_delayed = np.empty((2, *self.available.shape), dtype=bool)
        """It is delayed while a minimum time or a high output, from before the horizon, bars its first switch."""
        self.least_mw = np.empty(self.available.shape)
        """The lowest output that it can have reached."""
        self.ordered_stop_s = np.full(len(units), math.inf)
        """When the last order to stop could be obeyed."""

    def run(self, starting_mw: Floats, tolerance: Floats) -> None:
        """A starting output counts as Pmin if it is within `tolerance` of it, as a share of Pmin."""
        units, fleet, orders, base_mw = self.units, self.fleet, self.orders, self.base_mw
        min_up_s, min_off_s = fleet.roster.min_up_s[units], fleet.roster.min_off_s[units]
        lower_mw, upper_mw = fleet.lower_mw[units].T, fleet.upper_mw[units].T
        is_ordered_on, is_ordered_off = orders.online.T == 1, orders.online.T == 0
        is_unsettled = np.arange(self.horizon.intervals)[:, None] >= orders.settled
        # FMM stands by its buffer. RTD knows the output better, and lets a unit finish ramping down.
        must_glide = self.glides & (is_unsettled | (self.horizon.run == "RTD"))
        online, since_s = np.where(self.is_known, self.was_online, ~is_ordered_off[0]), self.since_s
        has_switched = np.zeros_like(online)
        least_mw = np.where(np.isnan(starting_mw) | ~online, base_mw, starting_mw)
        low_enough_mw = self.stop_from_mw + TIGHT_MW
        stop_from_mw = np.maximum(base_mw + (tolerance * base_mw + TIGHT_MW), low_enough_mw)
        for t, (start_s, available) in enumerate(zip(self.horizon.starts_s, self.available.T, strict=True)):
            too_soon = is_unsettled[t] & (start_s - since_s < np.where(online, min_up_s, min_off_s))
            too_high = must_glide[t] & online & (least_mw > stop_from_mw)
            is_to_stop = online & is_ordered_off[t]
            stop_s = np.maximum(start_s, np.where(too_soon, since_s + min_up_s, start_s))
            np.copyto(self.ordered_stop_s, stop_s, where=is_to_stop & available)
            obeys = (is_to_stop | (is_ordered_on[t] & ~online)) & ~(too_soon | too_high)
            switches = np.where(available, obeys, online)
            online, has_switched = online ^ switches, has_switched | switches
            since_s = np.where(switches, start_s if t else np.where(self.is_known, start_s, LONG_AGO_S), since_s)
            least_mw = np.minimum(np.maximum(self.ramp.reached_mw(-1, least_mw), lower_mw[t]), upper_mw[t])
            least_mw, stop_from_mw = np.where(online, least_mw, base_mw), low_enough_mw
            self.online[:, t], self.least_mw[:, t] = online, least_mw
            self.is_delayed[:, t] = ~has_switched & (too_soon if t else too_soon | too_high)

    def write(self, inputs: CommitmentInputs) -> None:
        """RTD is held to the whole walk. Other runs are held to it only where an order, outage or delay decided it."""
        units, orders, horizon, roster, online = self.units, self.orders, self.horizon, self.fleet.roster, self.online
        inputs.was_online[units] = np.where(self.is_known, self.was_online, np.nan)
        inputs.since_s[units] = self.since_s
        inputs.glide_mw[units] = self._glide_mw()
        if horizon.run == "RTD":
            inputs.must_be_online[units] = inputs.may_be_online[units] = online
            return
        is_held, starts_s = ~self.available | (orders.online == online) | self.is_delayed, horizon.edges_s[:-1]
        switches = online != np.column_stack((np.where(self.is_known, self.was_online, online[:, 0]), online[:, :-1]))
        may_start = orders.may_start[:, None] & (starts_s >= horizon.run_at_s + orders.startup_s[:, None])
        may_start |= (orders.online == 1) | switches
        # A stop of FMM's own choosing must leave time to be back for the schedule.
        is_back_in_time = starts_s + roster.min_off_s[units, None] <= orders.next_start_s[:, None]
        may_stop = (is_back_in_time & ~self._idles_for_nothing()[:, None]) | switches | (is_held & ~online)
        # Until its first chance to switch, a unit stays as it was.
        is_held |= self.is_known[:, None] & np.logical_and.accumulate(np.where(online, ~may_stop, ~may_start), axis=1)
        inputs.must_be_online[units], inputs.may_be_online[units] = online & is_held, online | ~is_held
        inputs.may_start[units], inputs.may_stop[units] = may_start, may_stop

    def _idles_for_nothing(self) -> Flags:
        """Whether being online at 0 MW costs nothing throughout the horizon, so that no stop could save anything."""
        fleet, units = self.fleet, self.units
        is_free = (fleet.offers.min_load_cost_per_h <= 0) & (fleet.lower_mw <= 0) & (fleet.upper_mw >= 0)
        return self.is_known & is_free[units].all(axis=1) & ~fleet.roster.is_staged[units]

    def _glide_mw(self) -> Floats:
        horizon, orders, is_ordered = self.horizon, self.orders, self.ordered_stop_s < math.inf
        starts_s, count = horizon.edges_s[:-1], horizon.intervals
        beyond_s = np.where((orders.online[:, -1] == 0) & is_ordered, self.ordered_stop_s, orders.next_stop_s)
        # Nobody glides to an outage.
        stops_s = np.column_stack((np.where(self.available, starts_s, math.inf), beyond_s))
        next_offline = np.minimum.accumulate(np.where(self.online, count, np.arange(count))[:, ::-1], axis=1)[:, ::-1]
        stop_s = np.take_along_axis(stops_s, next_offline, axis=1)
        will_stop = self.glides & (is_ordered | (orders.next_stop_s < math.inf))
        is_gliding = will_stop[:, None] & self.online & (stop_s < math.inf)
        intervals_left = np.maximum(0, np.ceil(np.where(is_gliding, stop_s - starts_s, 0) / horizon.step_s) - 1)
        highest_mw = self.ramp.origin_mw(-1, self.stop_from_mw[:, None], intervals_left)
        return np.where(is_gliding, np.maximum(self.least_mw, highest_mw), math.inf)
