"""One direction's reserves. Each product has a row that the better ones count towards:

    awards + shortfalls of it and the better products >= requirements of it and the better products

Its price is the sum of the duals of the rows that it counts in, so a better product never costs less.
"""

import numpy as np

from clearing.core.arrays import Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Holding, Model
from clearing.hooks.bought import Bought
from clearing.products.ancillary.headroom import hold_room, online_capability_mw
from clearing.products.ancillary.offline import Standby
from clearing.products.ancillary.terms import ProductTerms, Terms
from clearing.products.capacity.requirements import area_totals, count_towards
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
            # Every award has some tie cost, so that no more is bought than is required; a better product has more.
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
                program.rows(product, holds & (offline.columns != ABSENT), award, upper=upper_mw)
            self._charge(product, award, upper_mw)
            self._awards[product] = award
            model.holdings.append(Holding(product, sign, award, model.inputs.settings.reserves.sustained_min / 60))
        hold_room(model, sign, all_online, all_online_mw, capability_mw)

    def _charge(self, product: str, award: Linear, upper_mw: Floats) -> None:
        """New MW cost their bid. Those held are paid for already, and cost something to give up."""
        program, terms = self._model.program, self._terms[product]
        held_mw = np.minimum(terms.held_mw, upper_mw)
        is_held, may_grow = held_mw > MW_TOLERANCE, upper_mw > held_mw + MW_TOLERANCE
        kept = award * (is_held & ~may_grow)
        if (is_both := is_held & may_grow).any():
            part = program.variables(f"{product} kept", is_both, upper=held_mw)
            program.rows(f"{product} kept", is_both, part - award, upper=0)
            kept += part
        program.charge((award - kept) * terms.bid_price - (kept - held_mw) * terms.release_price)

    def _add_requirements(self) -> None:
        program, area = self._model.program, self._model.inputs.roster.area
        needed_mw, shortfalls, awards = np.zeros(1), [], []
        for product, terms in self._terms.items():
            is_required = (terms.required_mw > 0) & self._buys
            needed_mw = needed_mw + terms.required_mw
            # The row yields, so that where awards in hand meet it exactly, the price is that of the last MW: nothing.
            self._rows[product] = rows = program.rows(product, is_required, lower=needed_mw, yields=True)
            awards.append(self._awards[product])
            shortfalls.append(
                program.variables(f"{product} short", is_required, cost=terms.scarcity_price, penalty=True)
            )
            if is_required.any():
                for award, shortfall in zip(awards, shortfalls, strict=True):
                    count_towards(program, rows, area, award)
                    program.add(rows, shortfall)

    def bought(self, schedule: Solution, pricing: Solution) -> list[Bought]:
        grid, area = self._model.inputs.grid, self._model.inputs.roster.area
        duals = [pricing.dual(rows) for rows in self._rows.values()]
        bought, spare_mw = [], np.zeros(1)
        for place, (product, terms) in enumerate(self._terms.items()):
            award_mw = schedule.value(self._awards[product])
            spare_mw = spare_mw + area_totals(grid, area, award_mw) - terms.required_mw
            short_mw, spare_mw = np.maximum(-spare_mw, 0), np.maximum(spare_mw, 0)
            price = np.where(self._buys, np.sum(duals[place:], axis=0), np.nan)
            bought.append(Bought(product, award_mw, price[area] + price[-1], terms.required_mw, short_mw, price))
        return bought
