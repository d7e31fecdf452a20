"""What a run must buy of each ancillary service, from whom, and what earlier runs have bought already.

The day-ahead market (DAM) buys first. The fifteen-minute market (FMM) keeps those awards and tops them up. Once FMM has
bought for an interval, real-time dispatch (RTD) and the next FMM run's buffer only keep its awards. Where FMM has
bought nothing, RTD buys in its place.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation
from clearing.products.capacity.bids import gather_bids
from clearing.products.capacity.requirements import (
    area_names,
    area_totals,
    gather_requirements,
    is_given,
    requirements_naming,
)
from schemas.capacity import RESERVE_CASCADES, ScarcityCurve

PRODUCTS = tuple(product for cascade in RESERVE_CASCADES.values() for product in cascade)


@dataclass(frozen=True)
class ProductTerms:
    required_mw: Floats
    """`[area, interval]`, with the system last."""
    offered_mw: Floats
    bid_price: Floats
    held_mw: Floats
    """These three are `[resource, interval]`. What is held was awarded by an earlier run."""
    release_price: Floats
    """By interval: the cost of giving up a MW that is held."""
    scarcity_price: float
    """Of the first MW short."""
    dearer_steps: ScarcityCurve = ()
    """The later steps of the scarcity curve."""


@dataclass(frozen=True)
class Terms:
    products: dict[str, ProductTerms]
    buys: Flags
    uses_default_bids: Flags
    """These two by interval."""


def gather_terms(situation: Situation, inputs: RunInputs) -> Terms:
    horizon, roster, settings, state = inputs.horizon, inputs.roster, inputs.settings.reserves, situation.state.reserves
    settled = [
        state.at("FMM", start_s) if horizon.run == "RTD" or t < horizon.buffer else None
        for t, start_s in enumerate(horizon.starts_s)
    ]
    earlier = [
        None if horizon.run == "DAM" else plan or state.at("DAM", start_s)
        for plan, start_s in zip(settled, horizon.starts_s, strict=True)
    ]
    buys = np.array([plan is None for plan in settled])
    if horizon.run == "RTD":
        for product in PRODUCTS:
            buys |= is_given(requirements_naming(situation, product, "RTD"))

    bids = {product: gather_bids(situation, product) for product in PRODUCTS}
    nobody_bids = ~np.any([bid.has_bid.any(axis=0) for bid in bids.values()], axis=0)
    bids_by_default = np.isin(roster.kind, settings.default_bids.kinds)[:, None] & nobody_bids
    area_position = {area: position for position, area in enumerate(area_names(inputs.grid))}
    products, uses_default_bids = {}, np.zeros_like(buys)
    for cascade in RESERVE_CASCADES.values():
        serves, lesser_price = np.zeros_like(bids_by_default), np.zeros(horizon.intervals)
        for product in reversed(cascade):
            required_mw = _by_name(
                [plan.required_mw.get(product, {}) if plan else {} for plan in settled], area_position
            )
            if buys.any():
                required_mw = np.where(buys, _required_mw(situation, inputs, product), required_mw)
            is_required = ((required_mw[roster.area] > 0) | (required_mw[-1] > 0)) & buys
            serves |= is_required
            # Default bids are alike for all products, so none need stand in for another.
            by_default = bids_by_default & is_required
            uses_default_bids |= by_default.any(axis=0)
            curve = tuple((mw, inputs.settings.at_bid_cap(price)) for mw, price in settings.scarcity.curve(product))
            scarcity_price = curve[0][1]
            whole_price = scarcity_price + lesser_price
            if settings.scarcity.are_added:
                lesser_price = np.where(required_mw.any(axis=0), whole_price, lesser_price)
            products[product] = ProductTerms(
                required_mw,
                offered_mw=np.where(by_default, np.inf, bids[product].mw * serves),
                bid_price=np.where(bids_by_default, settings.default_bids.price, bids[product].price),
                held_mw=_by_name([plan.award_mw.get(product, {}) if plan else {} for plan in earlier], roster.position),
                release_price=np.where(buys, inputs.settings.at_bid_cap(settings.release_price), whole_price),
                scarcity_price=scarcity_price,
                dearer_steps=curve[1:],
            )
    return Terms({product: products[product] for product in PRODUCTS}, buys, uses_default_bids)


def _required_mw(situation: Situation, inputs: RunInputs, product: str) -> Floats:
    shares, given_mw = inputs.settings.reserves.load_share, gather_requirements(situation, product)
    load_mw = np.maximum(area_totals(inputs.grid, inputs.grid.area_of_bus, inputs.load_mw), 0)
    load_mw[slice(-1, None) if product in shares.by_area else slice(-1)] = 0
    return np.where(np.isnan(given_mw), load_mw * getattr(shares, product), given_mw)


def _by_name(by_interval: Sequence[Mapping[str, float]], position: Mapping[str, int]) -> Floats:
    mw = np.zeros((len(position), len(by_interval)))
    for t, by_name in enumerate(by_interval):
        for name, value in by_name.items():
            if name in position:
                mw[position[name], t] = value
    return mw
