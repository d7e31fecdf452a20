"""The range of each configuration, from its ratings and bid, and the limits put on the whole unit."""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.fleet import Fleet
from clearing.inputs.network import outage_limits
from clearing.inputs.offers import Offers, lay_out_offers
from clearing.inputs.situation import Situation
from clearing.resources.multi_stage.plant import Plant


@dataclass(frozen=True)
class Ranges:
    """Arrays are `[configuration, interval]`."""

    bids: Offers
    is_scheduled: Flags
    """Whether a `schedule` event names it."""
    available: Flags
    lower_mw: Floats
    upper_mw: Floats
    miss_mw: Floats
    """How far it is from the output that a self-schedule, a schedule or an operator asks of the unit."""


def gather_ranges(plant: Plant, fleet: Fleet, situation: Situation) -> Ranges:
    book, horizon, roster, unit = situation.book, situation.horizon, situation.roster, plant.unit
    keys = zip(roster.ids[unit], plant.ids, strict=True)
    spans = [(row, found) for row, key in enumerate(keys) if (found := book.spans("bid").get(key))]
    bids = lay_out_offers(spans, (), len(plant), horizon)
    is_scheduled = np.zeros_like(bids.has_bid)
    for position, numbers in plant.numbers.items():
        schedules = book.spans("schedule").get((roster.names[position],))
        for intervals, schedule in schedules.at_each(horizon.starts_s) if schedules else ():
            if schedule.configuration in numbers:
                is_scheduled[numbers[schedule.configuration], intervals] = True

    pmin_mw, pmax_mw = plant.pmin_mw[:, None], plant.pmax_mw[:, None]
    derated_mw = outage_limits(book.outages.values(), "resource", roster.position, horizon)
    highest_mw = np.fmin(derated_mw, np.maximum(fleet.forecast_mw, 0))[unit]
    unit_bids, floor_mw, ceiling_mw = fleet.offers.has_bid[unit], fleet.lower_mw[unit], fleet.upper_mw[unit]
    available = fleet.available[unit] & (bids.has_bid | is_scheduled | ~unit_bids)
    available &= pmin_mw <= highest_mw + MW_TOLERANCE

    # One with no bid of its own, while others have one, runs at the scheduled output.
    followed_mw = np.where(unit_bids, np.nan_to_num(fleet.offers.scheduled_mw[unit]), 0.0)
    wanted_lower_mw = np.where(bids.has_bid, floor_mw, np.clip(followed_mw, floor_mw, ceiling_mw))
    wanted_upper_mw = np.where(bids.has_bid, np.clip(bids.economic_max_mw, floor_mw, ceiling_mw), wanted_lower_mw)
    highest_mw = np.clip(highest_mw, pmin_mw, pmax_mw)
    lower_mw, upper_mw = np.clip(wanted_lower_mw, pmin_mw, highest_mw), np.clip(wanted_upper_mw, pmin_mw, highest_mw)
    miss_mw = np.maximum(np.maximum(floor_mw - upper_mw, lower_mw - ceiling_mw), 0)
    asks_nothing = ~unit_bids & np.isnan(fleet.offers.scheduled_mw[unit]) & (ceiling_mw <= roster.base_mw[unit, None])
    return Ranges(bids, is_scheduled, available, lower_mw, upper_mw, np.where(asks_nothing, 0.0, miss_mw))
