"""Whether a unit is online when a run's horizon begins, and since when.

A measurement says so first, then the last real-time run, then a `schedule` event or the day-ahead result.
"""

from clearing.book.book import Book
from clearing.book.spans import bounds_s
from clearing.core.horizon import Horizon
from clearing.inputs.offers import is_scheduled_online
from clearing.inputs.roster import Roster
from clearing.state.operating import OperatingState
from clearing.state.status import LONG_AGO_S, UnitStatus
from schemas.events import Schedule


def starting_status(
    unit: int, roster: Roster, book: Book, state: OperatingState, horizon: Horizon
) -> UnitStatus | None:
    """The status that a run starts from, or None where nothing gives one. Read it just before the horizon."""
    name = roster.names[unit]
    status = state.status.get(name)
    if status and horizon.run != "DAM":
        return status
    plan = state.day_ahead_status.get(name)
    if plan and plan.planned_until_s < horizon.start_s:
        plan = None
    if horizon.run == "DAM" and plan:
        return _expected_status(unit, status, plan, roster, book, state, horizon) if status else plan
    return status or _scheduled_status(name, plan, book, horizon.start_s)


def starting_schedule(name: str, book: Book, start_s: float) -> Schedule | None:
    """The schedule in force just before this time, or else one that begins at it."""
    spans = book.spans("schedule").get((name,))
    return (spans.at(start_s - 1) or spans.at(start_s)) if spans else None


def _scheduled_status(name: str, plan: UnitStatus | None, book: Book, start_s: float) -> UnitStatus | None:
    """It holds no plan: the schedule's later starts and stops are orders, which a run obeys as it can."""
    since_s, online = plan.at(start_s - 1) if plan else (LONG_AGO_S, None)
    schedule = starting_schedule(name, book, start_s)
    # A schedule that only begins with the horizon says less about the time before it than a day-ahead result does.
    if schedule and (online is None or bounds_s(schedule)[0] < start_s) and is_scheduled_online(schedule) != online:
        online = is_scheduled_online(schedule)
        spans = book.spans("schedule")[(name,)].after(LONG_AGO_S)
        ends_s = (end_s for _, end_s, given in spans if end_s < start_s and is_scheduled_online(given) != online)
        since_s = max(ends_s, default=LONG_AGO_S)
    return None if online is None else UnitStatus.since(since_s, online)


def _expected_status(
    unit: int, actual: UnitStatus, plan: UnitStatus, roster: Roster, book: Book, state: OperatingState, horizon: Horizon
) -> UnitStatus:
    """For a later day-ahead run: what is known of the unit, and from there on the last plan, as far as it can obey."""
    name = roster.names[unit]
    if state.has_real_time:
        known_until_s = max(actual.planned_until_s, horizon.run_at_s)
        orders = [(known_until_s, plan.at(known_until_s)[1])]  # real time brings a unit back to its schedule
    elif name in state.measured_mw.get("DAM", ()):
        known_until_s, orders = state.measured_s[name], []
    else:
        return plan  # it started from the latest measurement
    orders += [switch for switch in plan.switches if switch[0] > known_until_s]
    since_s, online = actual.at(min(known_until_s, horizon.start_s - 1))
    for (ordered_s, ordered), (until_s, _) in zip(orders, [*orders[1:], (horizon.start_s, None)], strict=False):
        if ordered == online:
            continue
        switch_s = max(ordered_s, since_s + float((roster.min_up_s if online else roster.min_off_s)[unit]))
        if ordered:
            switch_s = _back_from_outage_s(name, float(roster.pmin_mw[unit]), book, max(switch_s, actual.restart_s))
        if switch_s < min(until_s, horizon.start_s):
            since_s, online = switch_s, ordered
    return UnitStatus.since(since_s, online)


def _back_from_outage_s(name: str, pmin_mw: float, book: Book, time_s: float) -> float:
    """The first moment, from this one on, at which no outage keeps the unit offline."""
    outages = (outage for outage in book.outages.values() if outage.resource == name and not outage.cancelled)
    for start_s, end_s in sorted(bounds_s(o) for o in outages if o.available_mw == 0 or o.available_mw < pmin_mw):
        if start_s <= time_s < end_s:
            time_s = end_s
    return time_s
