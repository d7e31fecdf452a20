"""What each resource offers of a product: its bid or the default, within what it could deliver, after mitigation."""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, sum_by
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.situation import Situation
from clearing.products.capacity.bids import gather_bids


@dataclass(frozen=True)
class Offer:
    """Arrays are `[resource, interval]`."""

    mw: Floats
    price: Floats
    is_default: Flags
    is_mitigated: Flags


def gather_offer(situation: Situation, product: str, capability_mw: Floats, needed_mw: Floats) -> Offer:
    """`needed_mw` is `[area, interval]`, with the system last; it only decides who is pivotal."""
    settings, bids = situation.settings.day_ahead.products, gather_bids(situation, product)
    defaults, is_mileage = settings.default_bids, product.startswith("mileage")
    default_price = defaults.mileage_price if is_mileage else defaults.price
    kinds = (*defaults.kinds, *(("wind", "solar") if defaults.curtailment and product.endswith("_down") else ()))
    # Whoever holds capacity has mileage to give.
    may_default = np.isin(situation.roster.kind, kinds)[:, None] | is_mileage
    is_default = may_default & ~bids.has_bid.any(axis=0) & (capability_mw > MW_TOLERANCE)
    mw = np.where(is_default, capability_mw, np.minimum(bids.mw, capability_mw))
    mw = np.where(mw > MW_TOLERANCE, mw, 0.0)
    is_mitigated = (bids.price > default_price) & (mw > 0) & (settings.mitigation != "off")
    if settings.mitigation == "pivotal" and is_mitigated.any():
        is_mitigated &= _is_pivotal(situation, mw, needed_mw)
    return Offer(mw, np.where(is_default | is_mitigated, default_price, bids.price), is_default, is_mitigated)


def _is_pivotal(situation: Situation, offered_mw: Floats, needed_mw: Floats) -> Flags:
    """Whether a need could not be met without a resource's scheduling coordinator and the largest others."""
    roster, jointly = situation.roster, situation.settings.day_ahead.products.pivotal_suppliers
    names, supplier = np.unique([one.coordinator or one.id for one in roster.resources], return_inverse=True)
    is_pivotal = np.zeros(offered_mw.shape, dtype=bool)
    for area, need_mw in enumerate(needed_mw):
        is_inside = ((roster.area == area) | (area == len(needed_mw) - 1))[:, None]
        supply_mw = sum_by(supplier, offered_mw * is_inside, len(names))
        largest_mw = -np.sort(-supply_mw, axis=0)[:jointly]
        withheld_mw = largest_mw[:-1].sum(axis=0) + np.minimum(supply_mw, largest_mw[-1])
        falls_short = supply_mw.sum(axis=0) - withheld_mw < need_mw - MW_TOLERANCE
        is_pivotal |= is_inside & falls_short[supplier]
    return is_pivotal
