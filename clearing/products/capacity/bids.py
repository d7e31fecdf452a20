"""The capacity bids in force in each interval."""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.inputs.situation import Situation


@dataclass(frozen=True)
class CapacityBids:
    """One product's bids, `[resource, interval]`. They are 0 where there is no bid."""

    has_bid: Flags
    mw: Floats
    price: Floats


def gather_bids(situation: Situation, product: str) -> CapacityBids:
    position, horizon = situation.roster.position, situation.horizon
    shape = len(position), horizon.intervals
    bids = CapacityBids(np.zeros(shape, dtype=bool), np.zeros(shape), np.zeros(shape))
    for (name, bid_product), spans in situation.book.spans("capacity_bid").items():
        if bid_product == product:
            for intervals, bid in spans.at_each(horizon.bid_times_s):
                cells = position[name], intervals
                bids.has_bid[cells], bids.mw[cells], bids.price[cells] = True, bid.mw, bid.price
    return bids
