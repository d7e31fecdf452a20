"""The commitments whose costs a run may put into its prices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clearing.book.book import Book
from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.horizon import Horizon
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.hot_starts import time_off_s
from clearing.inputs.offers import Curves, Offers, is_scheduled_online
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.inputs.start_tiers import Tiers, notice_s
from clearing.solver.linear import Linear
from clearing.state.status import LONG_AGO_S


@dataclass(frozen=True)
class Amortised:
    """Arrays are `[unit, interval]`. A unit is a whole resource, or one configuration of it."""

    resource: Ints
    """By unit."""
    slowest_s: Floats
    """The longer of the start's or transition's time and the minimum up time. Infinite where nothing is amortised."""
    fixed_cost_per_h: Floats
    curves: Curves
    steps: list[Linear]
    pmin_mw: Floats
    pmax_mw: Floats
    range_mw: Floats
    """How far below Pmin the adjusted curve reaches."""

    def qualifying(self, threshold_min: float) -> Flags:
        return self.slowest_s <= threshold_min * 60 + 1e-6


def entered_s(is_in: Flags, earlier_s: Floats, horizon: Horizon) -> Floats:
    """When each unbroken spell began, `[unit, interval]`. `earlier_s` is for those that hold in the first interval."""
    begins = np.diff(is_in.astype(int), axis=1, prepend=1) > 0
    begun_s = np.where(begins, horizon.edges_s[:-1], -np.inf)
    begun_s[:, 0] = earlier_s
    return np.maximum.accumulate(begun_s, axis=1)


def start_terms(
    situation: Situation, inputs: RunInputs, online: Flags, unit: int, key: tuple[str, ...], start_s: float
) -> tuple[float, float | None]:
    """The start-up time of a start that was made, and its cost. That is None if no bid of that time is known."""
    horizon, roster, bid = inputs.horizon, inputs.roster, event_at(situation.book, "bid", key, start_s)
    if not roster.has_startup_tiers[unit] and not (bid and bid.hot_startup_costs):
        return float(roster.startup_s[unit]), bid.startup_cost if bid else None
    if start_s >= horizon.start_s:
        off_s = float(time_off_s(inputs, online)[unit, int(start_s - horizon.start_s) // horizon.step_s])
    else:
        status = situation.state.status.get(key[0])
        off_s = start_s - (status.stopped_before_s(start_s) if status else LONG_AGO_S)
    cost = Tiers.of([(bid.hot_startup_costs, bid.startup_cost)]).after(off_s).item() if bid else None
    return float(notice_s(roster.startup_times[unit], off_s)), cost


def is_amortising(since_s: Floats | float, min_up_s: Floats | float, horizon: Horizon) -> Flags:
    """Intervals that begin within the minimum up time, and always the first."""
    return horizon.edges_s[:-1] - since_s < np.maximum(min_up_s, horizon.step_s) - 1e-6


def is_free_to_move(inputs: RunInputs, resource: Ints, offers: Offers, rows: Ints, floor_mw: Floats) -> Flags:
    """Where a unit bids in `offers[rows]`, follows this run, and has no self-schedule nor a floor above Pmin."""
    dispatch_s = np.array([inputs.roster.resources[index].dispatch_min * 60 for index in resource])
    is_bid = offers.has_bid[rows] & ~(offers.self_schedule_mw[rows] > 0)
    return is_bid & (floor_mw <= MW_TOLERANCE) & (dispatch_s <= inputs.horizon.step_s)[:, None]


def event_at(book: Book, event_type: str, key: tuple[str, ...], time_s: float) -> Any:
    spans = book.spans(event_type).get(key)
    return spans.at(time_s) if spans else None


def is_ordered(book: Book, key: tuple[str, ...], above_mw: float, time_s: float) -> bool:
    """Whether a schedule, a self-schedule or an operator holds a unit above this output, where 0 is offline.

    The key is the resource, and the configuration if it has any.
    """
    schedule, order = (event_at(book, kind, key[:1], time_s) for kind in ("schedule", "exceptional_dispatch"))
    if schedule and is_scheduled_online(schedule) and (above_mw == 0 or schedule.configuration in key[1:]):
        return True
    keys = [key[:1], *((key[0], configuration.id) for configuration in book.resources[key[0]].configurations)]
    bids = (event_at(book, "bid", bidder, time_s) for bidder in keys)
    is_self_scheduled = any(bid and (bid.self_schedule_mw or 0) > 0 for bid in bids)
    return is_self_scheduled or bool(order and not order.cancelled and order.range_mw[0] > above_mw)
