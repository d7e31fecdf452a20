"""Southern California Edison's option 3: capacity and mileage, each with a bid and a price.

capacity awards >= requirement
mileage awards >= min(last week's mileage, system multiplier * requirement, all the mileage on offer)
a resource's mileage <= its multiplier * its capacity award
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.day_ahead.designs.offers import gather_offer
from clearing.day_ahead.designs.purchase import Purchase
from clearing.inputs.situation import Situation
from clearing.products.capacity.requirements import area_totals, gather_requirements
from clearing.solver.linear import Linear
from schemas.capacity import DIRECTIONS


def buy_slow_regulation(purchase: Purchase) -> None:
    for sign, direction in DIRECTIONS.items():
        product = f"slow_regulation_{direction}"
        need_mw = purchase.needs.slow_regulation_mw(sign)
        award = purchase.buy(product, need_mw)
        _buy_mileage(purchase, f"mileage_{direction}", award, purchase.offers[product].mw, need_mw)


def _buy_mileage(purchase: Purchase, product: str, capacity: Linear, offered_mw: Floats, need_mw: Floats) -> None:
    situation, program = purchase.situation, purchase.model.program
    last_week_mw = gather_requirements(situation, product)
    last_week_mw[:-1] = np.nan_to_num(last_week_mw[:-1])  # an area needs mileage only where an event says so
    wanted_mw = np.fmin(last_week_mw, purchase.settings.mileage.system_multiplier * need_mw)
    multiplier = _multipliers(situation, product)
    purchase.offers[product] = offer = gather_offer(situation, product, multiplier * offered_mw, wanted_mw)
    gives = offer.mw > 0
    rank = np.arange(1, len(gives) + 1)[:, None] / max(1, len(gives))
    mileage = program.variables(product, gives, upper=offer.mw, cost=offer.price, tie=rank)
    program.constrain(f"{product} within capacity", gives, mileage <= multiplier * capacity)
    on_offer_mw = area_totals(situation.grid, situation.roster.area, offer.mw)
    purchase.require(product, mileage, np.minimum(wanted_mw, on_offer_mw))


def _multipliers(situation: Situation, product: str) -> Floats:
    default, position = situation.settings.day_ahead.products.mileage.resource_multiplier, situation.roster.position
    multiplier = np.full((len(position), situation.horizon.intervals), float(default))
    for (name, bid_product), spans in situation.book.spans("capacity_bid").items():
        if bid_product == product:
            for intervals, bid in spans.at_each(situation.horizon.bid_times_s):
                multiplier[position[name], intervals] = bid.multiplier or default
    return multiplier
