"""The demand and virtual bids in force, as arrays. A bidder is one party's bids of one kind at one place."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from clearing.core.arrays import Flags, Floats, Ints, ratio, sum_by, texts
from clearing.core.horizon import FMM_STEP_S, HOUR_S, Horizon
from clearing.inputs.situation import Situation
from clearing.network.grid import Grid
from schemas.day_ahead import DemandBid, TradeBid, VirtualBid

WHOLE_AREA = -1


@dataclass(frozen=True)
class TradeBids:
    party: NDArray[np.object_]
    coordinator: NDArray[np.object_]
    kind: NDArray[np.object_]
    bus: Ints
    area: Ints
    """So far by bidder. `bus` is WHOLE_AREA for a bid by area."""
    in_force: Flags
    fixed_mw: Floats
    """These two are `[bidder, interval]`, and the rest `[bidder, interval, step]`."""
    width_mw: Floats
    price: Floats

    @property
    def sign(self) -> Floats:
        """1 for a buyer and -1 for a seller, `[bidder, 1]`."""
        return np.where(self.kind == "virtual_supply", -1.0, 1.0)[:, None]


@dataclass(frozen=True)
class Placement:
    """Where bids fall on the network. A part is one bidder at one bus."""

    bidder: Ints
    bus: Ints
    share: Floats
    """Of the bidder's MW, `[part, interval]`."""
    replaces_forecast: Flags
    """`[bus, interval]`."""


def bids_in_force(situation: Situation) -> list[tuple[slice, TradeBid]]:
    """The bids, sorted so that their order does not depend on the order in which they came."""
    grid, times_s = situation.grid, situation.horizon.bid_times_s
    return [
        (intervals, bid)
        for by_key in map(situation.book.spans, ("demand_bid", "virtual_bid"))
        for key in sorted(by_key)
        for intervals, bid in by_key[key].at_each(times_s)
        if bid.bus in grid.bus_position or bid.area in grid.area_position  # a later network may lack the place
    ]


def gather_trade_bids(situation: Situation) -> TradeBids:
    grid, horizon, found = situation.grid, situation.horizon, bids_in_force(situation)
    bidders = [_bidder(bid, grid) for _, bid in found]
    position = {bidder: row for row, bidder in enumerate(dict.fromkeys(bidders))}
    shape = len(position), horizon.intervals, max([1, *(len(bid.energy) for _, bid in found)])
    in_force, fixed_mw, limit_mw = np.zeros(shape[:2], dtype=bool), np.zeros(shape[:2]), np.full(shape[:2], np.inf)
    ends_mw, price = np.zeros(shape), np.zeros(shape)
    for bidder, (intervals, bid) in zip(bidders, found, strict=True):
        cells = position[bidder], intervals
        in_force[cells] = True
        if bid.energy:
            steps = np.array(bid.energy + bid.energy[-1:] * (shape[2] - len(bid.energy)))
            ends_mw[cells], price[cells] = steps.T
        if isinstance(bid, DemandBid):
            fixed_mw[cells] = bid.self_schedule_mw or 0.0
            if bid.quarter_limits_mw:
                limit_mw[cells] = _limits_mw(bid, horizon)[intervals]
    fixed_mw = np.minimum(fixed_mw, limit_mw)
    ends_mw = np.clip(ends_mw, fixed_mw[..., None], limit_mw[..., None])
    party, coordinator, kind, bus, area = (texts(bidder[field] for bidder in position) for field in range(5))
    width_mw = np.diff(ends_mw, prepend=fixed_mw[..., None])
    return TradeBids(
        party, coordinator, kind, bus.astype(np.int64), area.astype(np.int64), in_force, fixed_mw, width_mw, price
    )


def place(bids: TradeBids, grid: Grid, load_mw: Floats) -> Placement:
    """A bid by area is spread like the forecast. Demand goes to the buses that have no demand bid of their own."""
    by_area, is_demand = bids.bus == WHOLE_AREA, bids.kind == "demand"
    at_bus, in_area = is_demand & ~by_area, is_demand & by_area
    bus_bids = sum_by(bids.bus[at_bus], 1.0 * bids.in_force[at_bus], len(load_mw)) > 0
    area_bids = sum_by(bids.area[in_area], 1.0 * bids.in_force[in_area], len(grid.areas)) > 0
    in_own_area = by_area[:, None] & (bids.area[:, None] == grid.area_of_bus)
    bidder, bus = np.nonzero(in_own_area | (bids.bus[:, None] == np.arange(len(load_mw))))
    load_weight = np.maximum(load_mw[bus], 0)
    share = np.zeros_like(load_weight)
    for weight in (load_weight * ~(in_area[bidder, None] & bus_bids[bus]), load_weight, grid.load_share[bus, None], 1):
        weight = np.broadcast_to(weight * 1.0, share.shape)
        is_unplaced = sum_by(bidder, share, len(by_area))[bidder] == 0
        share += is_unplaced * ratio(weight, sum_by(bidder, weight, len(by_area))[bidder])
    used = share.any(axis=1)
    return Placement(bidder[used], bus[used], share[used], bus_bids | area_bids[grid.area_of_bus])


def _bidder(bid: TradeBid, grid: Grid) -> tuple[str, str, str, int, int]:
    kind = f"virtual_{bid.side}" if isinstance(bid, VirtualBid) else "demand"
    bus = grid.bus_position[bid.bus] if bid.bus else WHOLE_AREA
    area = grid.area_position[bid.area] if bid.area else int(grid.area_of_bus[bus])
    return bid.party, bid.coordinator or bid.party, kind, bus, area


def _limits_mw(bid: DemandBid, horizon: Horizon) -> Floats:
    """A bid's limits by interval. An hourly interval takes the mean of its quarters' limits."""
    most_mw = max([bid.self_schedule_mw or 0.0, *(to_mw for to_mw, _ in bid.energy)])
    limits_mw = np.minimum(np.array(bid.quarter_limits_mw), most_mw)
    if horizon.step_s == HOUR_S:
        return np.full(horizon.intervals, limits_mw.mean())
    return limits_mw[(horizon.edges_s[:-1] - horizon.hour_offset_s) % HOUR_S // FMM_STEP_S]
