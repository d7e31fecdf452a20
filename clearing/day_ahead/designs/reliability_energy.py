"""CAISO 2020: a second balance, with imbalance reserves on top of it, and corrective capacity.

    net load forecast + losses = physical energy other than wind and solar + RCU - RCD

Less the energy balance, that is the row used here, which is shorter and has no losses in it:

    RCU - RCD = load forecast + virtual supply - virtual demand - cleared demand - uncleared wind and solar

RCU and RCD are reliability capacity up and down. The energy balance's dual is then all that physical energy earns:
CAISO's energy and reliability energy prices together.
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.day_ahead.designs.calls import SecondBalance
from clearing.day_ahead.designs.corrective import buy_corrective
from clearing.day_ahead.designs.gap import ForecastGap
from clearing.day_ahead.designs.purchase import Purchase
from clearing.hooks.bought import Bought
from clearing.products.capacity.requirements import area_totals
from clearing.solver.linear import Linear
from clearing.solver.solution import Solution
from schemas.capacity import DIRECTIONS


def buy_reliability_energy(purchase: Purchase) -> None:
    purchase.parts.append(_SecondBalance(purchase))
    for sign, direction in DIRECTIONS.items():
        purchase.buy(f"imbalance_{direction}", purchase.needs.imbalance_mw(sign))
    buy_corrective(purchase)


class _SecondBalance:
    def __init__(self, purchase: Purchase) -> None:
        self._inputs, program = purchase.model.inputs, purchase.model.program
        gap = ForecastGap(purchase.model, purchase.wind_and_solar)
        self._gap = gap.mw[-1:]
        # RCU - RCD + shortfalls == gap. The loop adds the left side, as it makes each direction's awards.
        self._rows = program.rows("reliability energy", gap.may_open[None], -self._gap, lower=0, upper=0)
        self._awards: dict[int, Linear] = {}
        shortfalls: dict[int, Linear] = {}
        for sign, direction in DIRECTIONS.items():
            product = f"reliability_{direction}"
            # The gap is not known yet, so the uncertainty stands in for it, to tell who is pivotal.
            likely_mw = purchase.needs.imbalance_mw(sign) * gap.may_open
            self._awards[sign] = award = purchase.awards(product, likely_mw, in_any_case=gap.may_open)
            price = purchase.shortfall_price(product)
            short = program.variables(f"{product} short", gap.may_open[None], cost=price, penalty=True, shortfall=False)
            program.add(self._rows[np.zeros_like(self._inputs.roster.area)], award * sign)
            program.add(self._rows, short * sign)
            shortfalls[sign] = short
        purchase.calls.gap, purchase.calls.second_balance = gap, SecondBalance(self._awards, shortfalls, gap.may_open)

    def bought(self, schedule: Solution, pricing: Solution) -> list[Bought]:
        bought, grid, area = [], self._inputs.grid, self._inputs.roster.area
        for sign, direction in DIRECTIONS.items():
            award_mw = schedule.value(self._awards[sign])
            required_mw = self._of_system(np.maximum(sign * schedule.value(self._gap), 0))
            short_mw = np.maximum(required_mw - area_totals(grid, area, award_mw), 0)
            price = self._of_system(sign * pricing.dual(self._rows) + 0.0)
            product = f"reliability_{direction}"
            bought.append(Bought(product, award_mw, price[area] + price[-1], required_mw, short_mw, price))
        return bought

    def _of_system(self, values: Floats) -> Floats:
        return np.pad(values, ((len(self._inputs.grid.areas), 0), (0, 0)))
