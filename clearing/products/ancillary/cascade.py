"""The ancillary services of one direction. Upward, by falling quality: regulation, spinning and non-spinning reserve.

A higher-quality service may stand in for a lower one, so each service has this row in each area and in the system:

    awards of it and the higher services + its shortfall >= requirements of it and the higher services

Its price is the sum of the duals of the rows that it counts in, so a higher service never costs less, and scarcity
prices add up. Where the settings give whole prices instead, a shortfall counts in the lower services' rows too.

Two 100 MW units bid $20 and $50 for a load of 150 MW, and only the cheap one offers spinning reserve, at $2. To hold
10 MW it gives up energy on which it earned 50 - 20 = $30, so the reserve's price is 2 + 30 = $32.

>>> from clearing.examples import clear, event, load, unit
>>> offer = event("capacity_bid", resource="A", product="spinning", start=-1440, mw=40, price=2)
>>> need = event("capacity_requirement", area="SYSTEM", product="spinning", start=0, mw=10)
>>> result = clear(unit("A", 100, bid=20), unit("B", 100, bid=50), load(150), offer, need, fmm={"enabled": False})
>>> result("awards", "mw", "resource"), result("capacity_prices", "price", product="spinning")
({'A': 90.0, 'B': 60.0}, [32.0])
"""

from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Holding, Model
from clearing.hooks.bought import Bought
from clearing.products.ancillary.headroom import hold_headroom, online_capability_mw
from clearing.products.ancillary.offline import Standby
from clearing.products.ancillary.terms import ProductTerms, Terms
from clearing.products.capacity.requirements import area_sums, area_totals
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.solution import Solution
from clearing.state.operating import OperatingState
from schemas.capacity import RESERVE_CASCADES


class Cascade:
    def __init__(self, model: Model, state: OperatingState, terms: Terms, sign: int) -> None:
        self._model, self._buys = model, terms.buys
        self._terms: dict[str, ProductTerms] = {
            product: one
            for product in RESERVE_CASCADES[sign]
            if (one := terms.products[product]).required_mw.any() or one.offered_mw.any() or one.held_mw.any()
        }
        self._awards: dict[str, Linear] = {}
        self._rows: dict[str, Ints] = {}
        if self._terms:
            self._add_awards(state, sign)
            self._add_requirements()

    def _add_awards(self, state: OperatingState, sign: int) -> None:
        model, program = self._model, self._model.program
        capability_mw = online_capability_mw(model, sign)
        all_online, all_online_mw = Linear.of(np.zeros(capability_mw.shape)), np.zeros(capability_mw.shape)
        rank = np.arange(len(capability_mw))[:, None] / max(1, len(capability_mw))
        for place, (product, terms) in enumerate(self._terms.items()):
            # Every award has some tie cost, so that no more is bought than is required; a higher quality has more.
            tie = (len(self._terms) - place + rank) / (len(self._terms) + 1)
            wanted_mw = np.maximum(terms.offered_mw, terms.held_mw)
            upper_mw = np.minimum(wanted_mw, capability_mw)
            holds = upper_mw > MW_TOLERANCE
            upper_mw = upper_mw * holds
            award = program.variables(product, holds, upper=upper_mw, tie=tie)
            all_online, all_online_mw = all_online + award, all_online_mw + upper_mw
            if product == "non_spinning":
                standby = Standby(model, state)
                offline = standby.add_awards(wanted_mw, tie)
                upper_mw = np.maximum(upper_mw, np.minimum(wanted_mw, standby.capability_mw))
                award += offline
                program.constrain(product, holds & (offline.columns != ABSENT), award <= upper_mw)
            self._charge(product, award, upper_mw)
            self._awards[product] = award
            model.holdings.append(Holding(product, sign, award, model.inputs.settings.reserves.sustained_min / 60))
        hold_headroom(model, sign, all_online, all_online_mw, capability_mw)

    def _charge(self, product: str, award: Linear, upper_mw: Floats) -> None:
        """Further MW cost their bid. MW that an earlier run awarded are paid for, and cost something to give up."""
        program, terms = self._model.program, self._terms[product]
        held_mw = np.minimum(terms.held_mw, upper_mw)
        is_held, may_grow = held_mw > MW_TOLERANCE, upper_mw > held_mw + MW_TOLERANCE
        kept = award * (is_held & ~may_grow)
        if (is_both := is_held & may_grow).any():
            part = program.variables(f"{product} kept", is_both, upper=held_mw)
            program.constrain(f"{product} kept", is_both, part <= award)
            kept += part
        program.charge((award - kept) * terms.bid_price - (kept - held_mw) * terms.release_price)

    def _add_requirements(self) -> None:
        """Each service's row counts the awards and requirements of the higher-quality services too."""
        program, grid, area = self._model.program, self._model.inputs.grid, self._model.inputs.roster.area
        required_mw, supplies = np.zeros(1), []
        prices_add_up = self._model.inputs.settings.reserves.scarcity.are_added
        for product, terms in self._terms.items():
            is_required = (terms.required_mw > 0) & self._buys
            shortfall = self._shortfall(product, is_required)
            supplies.append((self._awards[product], shortfall))
            required_mw = required_mw + terms.required_mw
            if not is_required.any():
                self._rows[product] = np.full(is_required.shape, ABSENT)
                continue
            awards, shortfalls = (reduce(add, parts) for parts in zip(*supplies, strict=True))
            short = shortfall if prices_add_up else shortfalls
            # The row yields, so that where awards in hand meet it exactly, the price is that of the last MW: nothing.
            self._rows[product] = program.constrain(
                product, is_required, area_sums(grid, area, awards) + short >= required_mw, yields=True
            )

    def _shortfall(self, product: str, is_required: Flags) -> Linear:
        """The sum of one variable for each step of the scarcity curve."""
        terms, steps = self._terms[product], []
        curve = ((0.0, terms.scarcity_price), *terms.dearer_steps, (np.inf, np.inf))
        for (from_mw, price), (to_mw, _) in pairwise(curve):
            name = f"{product} short beyond {from_mw:g} MW" if from_mw else f"{product} short"
            width_mw = to_mw - from_mw
            steps.append(self._model.program.variables(name, is_required, upper=width_mw, cost=price, penalty=True))
        return reduce(add, steps)

    def bought(self, schedule: Solution, pricing: Solution) -> list[Bought]:
        grid, area = self._model.inputs.grid, self._model.inputs.roster.area
        duals = [pricing.dual(rows) for rows in self._rows.values()]
        bought, spare_mw = [], np.zeros(1)
        for place, (product, terms) in enumerate(self._terms.items()):
            award_mw = schedule.value(self._awards[product])
            spare_mw = spare_mw + area_totals(grid, area, award_mw) - terms.required_mw
            short_mw, spare_mw = np.maximum(-spare_mw, 0), np.maximum(spare_mw, 0)
            price = np.where(self._buys, np.sum(duals[place:], axis=0), np.nan)
            paid = price[area] + price[-1]
            bought.append(Bought(product, award_mw, paid, terms.required_mw, short_mw, price, terms.bid_price))
        return bought
