"""Bid-in demand and virtual bids in the integrated forward market (IFM), and the forecast load where nobody bids.

The objective adds the value of the bid-in demand that is not served, instead of subtracting the value of what is. That
keeps it near the cost of supply, so a relative MIP gap means the same with demand bids as without.
"""

from collections.abc import Iterable

import numpy as np

from clearing.core.arrays import Floats, sum_by, texts
from clearing.core.blocks import Blocks
from clearing.day_ahead.bids import WHOLE_AREA, bids_in_force, gather_trade_bids, place
from clearing.formulation.model import Model
from clearing.formulation.traded import Traded
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.situation import Situation
from clearing.solver.linear import Linear
from schemas.results import Block


def trades_in(model: Model) -> Traded[Linear]:
    """What a run clears. Without demand or virtual bids, that is the load forecast."""
    if model.traded:
        return model.traded
    load_mw = model.inputs.load_mw
    nobody = texts([None] * len(load_mw))
    return Traded(nobody, nobody, texts(["load"] * len(load_mw)), np.arange(len(load_mw)), Linear.of(load_mw))


def cleared_trades(cleared: Cleared) -> Traded[Floats]:
    traded = trades_in(cleared.model)
    return Traded(traded.party, traded.coordinator, traded.kind, traded.bus, cleared.schedule.solution.value(traded.mw))


class Trades(Feature):
    def __init__(self, situation: Situation) -> None:
        super().__init__(situation)
        self._bids = bids = gather_trade_bids(situation)
        self.demand_value_per_h: Floats = (bids.width_mw * bids.price)[bids.kind == "demand"].sum(axis=(0, 2))

    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.horizon.run == "DAM" and bool(bids_in_force(situation))

    def added_demand_mw(self, load_mw: Floats) -> Floats:
        """Self-scheduled demand, less the load forecast that it replaces."""
        self._placed = placed = place(self._bids, self.situation.grid, load_mw)
        fixed_mw = sum_by(placed.bus, self._bids.fixed_mw[placed.bidder] * placed.share, len(load_mw))
        return fixed_mw - load_mw * placed.replaces_forecast

    def extend(self, model: Model) -> None:
        bids, placed, program = self._bids, self._placed, model.program
        # At one price, demand is served and physical supply goes first; of equal bids, the party that sorts first.
        rank = np.arange(len(bids.kind))[:, None] / (2 * len(bids.kind))
        tie = rank + np.where(bids.kind == "demand", -2.0, 1.5)[:, None]
        self._chosen = Linear.of(np.zeros_like(bids.fixed_mw))
        for index in range(bids.width_mw.shape[-1]):
            width_mw, cost = bids.width_mw[..., index], -bids.sign * bids.price[..., index]
            self._chosen += program.variables(f"trade step {index}", width_mw > 0, upper=width_mw, cost=cost, tie=tie)
        program.charge(Linear.of(self.demand_value_per_h))
        model.injections.inject(placed.bus, (self._chosen * -bids.sign)[placed.bidder] * placed.share)
        model.traded, model.demand_value_per_h = self.traded(model.inputs.load_mw), self.demand_value_per_h

    def traded(self, load_mw: Floats) -> Traded[Linear]:
        bids, placed, buses = self._bids, self._placed, len(load_mw)
        bidder = np.append(np.zeros(buses, dtype=np.int64), placed.bidder)
        share = np.vstack((np.zeros_like(load_mw), placed.share))
        unbid_mw = np.vstack((load_mw * ~placed.replaces_forecast, np.zeros_like(placed.share)))
        return Traded(
            texts([*[None] * buses, *bids.party[placed.bidder]]),
            texts([*[None] * buses, *bids.coordinator[placed.bidder]]),
            texts([*["load"] * buses, *bids.kind[placed.bidder]]),
            np.append(np.arange(buses), placed.bus),
            ((self._chosen + bids.fixed_mw) * bids.sign)[bidder] * share + unbid_mw,
        )

    def blocks(self, blocks: Blocks, cleared: Cleared) -> Iterable[Block]:
        bids, placed, grid = self._bids, self._placed, self.situation.grid
        bidder, interval = cells = np.nonzero(bids.in_force)
        yield blocks.sparse(
            "trades",
            self.situation.horizon,
            interval,
            party=bids.party[bidder],
            coordinator=bids.coordinator[bidder],
            kind=bids.kind[bidder],
            bus=texts(None if bus == WHOLE_AREA else grid.buses[bus] for bus in bids.bus)[bidder],
            area=grid.areas[bids.area[bidder]],
            bid_mw=(bids.fixed_mw + bids.width_mw.sum(axis=-1))[cells],
            mw=cleared.schedule.solution.value(self._chosen + bids.fixed_mw)[cells],
            price=sum_by(placed.bidder, cleared.prices.lmp[placed.bus] * placed.share, len(bids.kind))[cells],
        )
