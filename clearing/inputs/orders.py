"""What each unit has been told to do: by schedules, by its own self-schedule, and by earlier runs."""

import math
from dataclasses import dataclass

import numpy as np

from clearing.book.book import Book
from clearing.book.spans import Spans
from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.horizon import DAY_S, Horizon
from clearing.inputs.fleet import Fleet
from clearing.inputs.offers import is_scheduled_online
from clearing.inputs.starting_status import starting_status
from clearing.inputs.timelines import Timelines
from clearing.state.operating import OperatingState
from clearing.state.short_term import ShortTermState
from clearing.state.status import UnitStatus
from schemas.events import Schedule
from schemas.settings import Settings


@dataclass(frozen=True)
class Orders:
    """By unit, in the order asked for."""

    online: Floats
    """`[unit, interval]`: 1, 0, or NaN to leave it open."""
    settled: Ints
    """How many leading intervals an earlier run decided. That run enforced their minimum up and down times."""
    statuses: list[UnitStatus | None]
    timelines: Timelines
    may_start: Flags
    """Whether this run may start it where no order says so."""
    next_start_s: Floats
    next_stop_s: Floats
    """The first start and stop that are ordered beyond the horizon."""
    startup_s: Floats
    """The start-up time of a start that this run orders."""


@dataclass(frozen=True)
class UnitOrders:
    """One unit's `Orders`, with None for NaN."""

    online: list[bool | None]
    settled: int
    status: UnitStatus | None
    may_start: bool
    next_start_s: float
    next_stop_s: float


def unit_orders(
    unit: int, fleet: Fleet, book: Book, state: OperatingState, horizon: Horizon, settings: Settings
) -> UnitOrders:
    orders = gather_orders(np.array([unit]), fleet, book, state, horizon, settings)
    return UnitOrders(
        [None if math.isnan(order) else bool(order) for order in orders.online[0].tolist()],
        orders.settled.item(),
        orders.statuses[0],
        orders.may_start.item(),
        orders.next_start_s.item(),
        orders.next_stop_s.item(),
    )


def gather_orders(
    units: Ints, fleet: Fleet, book: Book, state: OperatingState, horizon: Horizon, settings: Settings
) -> Orders:
    """From weakest to strongest, orders come from schedules, what earlier runs decided, and `fleet.ordered_online`."""
    roster, starts_s, end_s = fleet.roster, horizon.edges_s[:-1].astype(float), horizon.end_s
    names = roster.ids[units].tolist()
    statuses = [starting_status(unit, roster, book, state, horizon) for unit in units.tolist()]
    startup_s = roster.startup_s[units]
    for row in np.flatnonzero(roster.has_startup_tiers[units]).tolist():
        startup_s[row] = roster.startup_s_from(units[row], statuses[row], horizon.run_at_s)
    is_fast = startup_s + roster.min_up_s[units] <= settings.fmm.start_limit_min * 60
    # Outside its schedule a fast unit is FMM's to commit.
    ignores_stops = is_fast & (settings.fmm.enabled and horizon.run != "DAM")
    day_ahead = _day_ahead_plans(names, ignores_stops, state, horizon)
    timelines = Timelines(statuses)

    online = _scheduled(units, fleet, day_ahead, starts_s)
    beyond_s = [_scheduled_from(end_s, book, name, plan) for name, plan in zip(names, day_ahead, strict=True)]
    next_start_s, next_stop_s = np.array(beyond_s, dtype=float).T
    online[ignores_stops[:, None] & (online == 0)], next_stop_s[ignores_stops] = np.nan, math.inf

    is_settled = np.zeros(online.shape, dtype=bool)
    if horizon.run != "DAM":
        until_s = np.minimum(timelines.planned_until_s, math.inf if horizon.run == "RTD" else horizon.binding_start_s)
        is_settled = starts_s < until_s[:, None]
        if state.short_term.orders or state.short_term.needs:
            online[_is_ordered_short_term(names, state.short_term, starts_s)] = 1
            needed_s = np.array([_needed_from(end_s, name, state.short_term) for name in names])
            # A unit that real time cannot start would never be back.
            next_start_s = np.minimum(next_start_s, np.where(~is_fast & (needed_s == end_s), -math.inf, needed_s))
        online[starts_s < timelines.restart_s[:, None]] = 0
        online[starts_s == timelines.ordered_start_s[:, None]] = 1
        online = np.where(is_settled, timelines.at(starts_s)[1], online)
        if (is_planned_beyond := end_s < until_s).any():
            stop_s = timelines.next_stop_s(end_s)
            stop_s = np.where(stop_s < math.inf, stop_s, np.maximum(next_stop_s, until_s))
            next_stop_s = np.where(is_planned_beyond, stop_s, next_stop_s)
        if not settings.fmm.enabled:
            online[timelines.forced_off[:, None] & np.isnan(online)] = 1
    ordered = fleet.ordered_online[units]
    is_overruled = ~np.isnan(ordered) & (ordered != online)
    online[is_overruled] = ordered[is_overruled]
    settled = np.logical_and.accumulate(is_settled & ~is_overruled, axis=1).sum(axis=1)
    may_start = (is_fast & (horizon.run == "FMM")) | (horizon.run == "DAM")
    return Orders(online, settled, statuses, timelines, may_start, next_start_s, next_stop_s, startup_s)


def _is_ordered_short_term(names: list[str], short_term: ShortTermState, starts_s: Floats) -> Flags:
    is_ordered = np.zeros((len(names), len(starts_s)), dtype=bool)
    for row, name in enumerate(names):
        for span in short_term.orders.get(name, ()):
            is_ordered[row] |= (span.start_s <= starts_s) & (starts_s < span.end_s)
    return is_ordered


def _needed_from(time_s: int, name: str, short_term: ShortTermState) -> float:
    """The first moment, from this one on, at which short-term unit commitment has the unit online."""
    return min((max(time_s, span.start_s) for span in short_term.wanted_after(name, time_s)), default=math.inf)


def _day_ahead_plans(
    names: list[str], ignores_stops: Flags, state: OperatingState, horizon: Horizon
) -> list[UnitStatus | None]:
    """The day-ahead plan that each unit is held to."""
    if horizon.run == "DAM":
        return [None] * len(names)
    plans = [state.day_ahead_status.get(name) for name in names]
    if state.operations.released_s:
        for unit in np.flatnonzero(ignores_stops).tolist():
            plans[unit] = state.operations.without_minimum_online(names[unit], plans[unit])
    return plans


def _scheduled(units: Ints, fleet: Fleet, day_ahead: list[UnitStatus | None], starts_s: Floats) -> Floats:
    """A self-schedule wins over a `schedule` event, and that over our own day-ahead run."""
    online = np.where(fleet.offers.self_schedule_mw[units] > 0, 1.0, fleet.offers.scheduled_online[units])
    if not any(day_ahead):
        return online
    plans = Timelines(day_ahead)
    return np.where(np.isnan(online) & (starts_s < plans.planned_until_s[:, None]), plans.at(starts_s)[1], online)


def _scheduled_from(time_s: float, book: Book, name: str, day_ahead: UnitStatus | None) -> tuple[float, float]:
    """The first moments, from this one on, at which the unit is scheduled online and offline."""
    first_s = [math.inf, math.inf]  # offline, online
    if spans := book.spans("schedule").get((name,)):
        memo, key = book.memo("schedule"), (name, spans.count_ended(time_s))
        if key not in memo:
            memo[key] = _first_starts_s(spans, time_s)
        first_s = [start_s if start_s > time_s else time_s for start_s in memo[key]]
    if day_ahead and time_s < day_ahead.planned_until_s:
        for at_s, online in [(time_s, day_ahead.at(time_s)[1]), *day_ahead.switches]:
            if time_s <= at_s < first_s[online] and not (spans and spans.at(at_s)):
                first_s[online] = at_s
    return first_s[True], first_s[False]


def _first_starts_s(spans: Spans[Schedule], time_s: float) -> list[float]:
    """Of the first offline and online schedules that have not ended, looking two days past the nearest of all."""
    first_s, last_s = [math.inf, math.inf], math.inf
    for start_s, end_s, schedule in spans.after(time_s):
        online = is_scheduled_online(schedule)
        first_s[online], last_s = min(first_s[online], start_s), min(last_s, end_s + 2 * DAY_S)
        if max(first_s) < math.inf or start_s > last_s:
            break
    return first_s


def is_scheduled_at(time_s: float, book: Book, state: OperatingState, name: str) -> bool:
    return _scheduled_from(time_s, book, name, state.day_ahead_status.get(name))[0] == time_s
