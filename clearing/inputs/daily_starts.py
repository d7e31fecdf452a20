"""How many starts a run may make on each trade day, for the units that have a limit.

    allowed = limit - starts before the horizon - starts that schedules need after it

Orders win over the limit. Where they need more starts than that, the run is allowed exactly those.
"""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from clearing.book.book import Book
from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.horizon import Horizon, local, local_hour_s
from clearing.inputs.offers import is_scheduled_online
from clearing.inputs.roster import Roster
from clearing.inputs.starting_status import starting_status
from clearing.state.operating import OperatingState
from schemas.settings import Settings, time_zone


@dataclass(frozen=True)
class DailyStarts:
    """Arrays are `[limited unit, interval]`, and hold for the interval's trade day."""

    units: Ints
    last_of_day: Ints
    """By interval, the last one of its trade day in the horizon."""
    allowed: Floats
    is_due_at_end: Flags
    """By unit: a schedule has it online when the horizon ends, so being offline then uses a start."""
    is_barred: Flags
    """Orders use more starts than the day has left, and this interval has none of them."""


def gather_daily_starts(
    roster: Roster,
    was_online: Floats,
    obedient_online: Flags,
    book: Book,
    state: OperatingState,
    horizon: Horizon,
    settings: Settings,
) -> DailyStarts:
    """`obedient_online` is a commitment that obeys the orders, and changes nothing else."""
    units, zone = np.flatnonzero(roster.has_start_limit), time_zone(settings.timezone)
    dates = [local(start_s, zone).date() for start_s in horizon.starts_s]
    day = np.array([(date - dates[0]).days for date in dates])
    first_day_s, last_day_end_s = local_hour_s(dates[0], 0, zone), local_hour_s(dates[-1] + timedelta(days=1), 0, zone)

    left = np.repeat(roster.max_starts_per_day[units, None], day[-1] + 1, axis=1)
    is_due_at_end = np.zeros(len(units), dtype=bool)
    for row, unit in enumerate(units.tolist()):
        if status := starting_status(unit, roster, book, state, horizon):
            left[row, 0] -= sum(first_day_s <= start_s < horizon.start_s for start_s in status.starts())
        if later := _scheduled_online(roster.names[unit], book, state, horizon, last_day_end_s):
            is_due_at_end[row] = later[0]
            left[row, -1] -= (np.diff(np.array(later, dtype=int)) > 0).sum()

    online = obedient_online[units]
    starts = np.diff(online.astype(float), axis=1, prepend=was_online[units, None]) > 0
    needed = starts.astype(float) @ (day[:, None] == np.arange(day[-1] + 1))
    needed[:, -1] += is_due_at_end & ~online[:, -1]
    return DailyStarts(
        units,
        last_of_day=np.searchsorted(day, day, side="right") - 1,
        allowed=np.maximum(left, needed)[:, day],
        is_due_at_end=is_due_at_end,
        is_barred=(left < needed)[:, day] & ~starts,
    )


def _scheduled_online(name: str, book: Book, state: OperatingState, horizon: Horizon, end_s: float) -> list[bool]:
    """Whether the unit is ordered online as the horizon ends, and wherever that could change before `end_s`."""
    start_s, is_real_time = horizon.end_s, horizon.run != "DAM"
    plan = state.day_ahead_status.get(name) if is_real_time else None
    keys = [(name,), *((name, configuration.id) for configuration in book.resources[name].configurations)]
    bids = [spans for key in keys if (spans := book.spans("bid").get(key))]
    schedules = book.spans("schedule").get((name,))
    held_s = [span[:2] for spans in bids for span in spans.after(start_s) if (span[2].self_schedule_mw or 0) > 0]
    if is_real_time:
        held_s += [(span.start_s, span.end_s) for span in state.short_term.orders.get(name, ())]
    spans_s = [*held_s, *(span[:2] for span in (schedules.after(start_s) if schedules else ()))]
    times_s = {start_s, *(edge_s for span_s in spans_s for edge_s in span_s)}
    if plan:
        times_s |= {plan.planned_until_s, *(at_s for at_s, _ in plan.switches)}

    def is_online(time_s: float) -> bool:
        if any(from_s <= time_s < until_s for from_s, until_s in held_s):
            return True
        if schedules and (schedule := schedules.at(time_s)):
            return is_scheduled_online(schedule)
        return plan is not None and time_s < plan.planned_until_s and plan.at(time_s)[1]

    return [is_online(time_s) for time_s in sorted(times_s) if start_s <= time_s < end_s]
