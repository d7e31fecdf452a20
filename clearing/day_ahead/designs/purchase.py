"""What one day-ahead run buys. A design is a function that fills it in."""

from typing import Protocol

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.day_ahead.designs.calls import Calls
from clearing.day_ahead.designs.headroom import Headroom
from clearing.day_ahead.designs.needs import ZonalNeeds
from clearing.day_ahead.designs.offers import Offer, gather_offer
from clearing.day_ahead.designs.requirement import Requirement
from clearing.day_ahead.estimates import Estimator
from clearing.day_ahead.net_load import WindAndSolar
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.inputs.situation import Situation
from clearing.products.frp.demand_curve import price_cap
from clearing.solver.linear import ABSENT, Linear
from clearing.solver.solution import Solution
from schemas.capacity import DESIGN_PRODUCT_SIGNS, DIRECTIONS


class Part(Protocol):
    def bought(self, schedule: Solution, pricing: Solution) -> list[Bought]: ...


class Purchase:
    def __init__(self, situation: Situation, model: Model) -> None:
        self.situation, self.model, self.settings = situation, model, situation.settings.day_ahead.products
        self.needs = ZonalNeeds(situation, model.inputs)
        self.wind_and_solar = WindAndSolar.of(situation, model.inputs)
        self.calls = Calls(model.inputs, Estimator(situation.history, model.inputs).component_shares())
        self.parts: list[Part] = []
        self.offers: dict[str, Offer] = {}
        self._headroom = {sign: Headroom(model, sign) for sign in DIRECTIONS}
        self._net_reliability = Linear.of(np.zeros(model.attainable.lower_mw.shape))
        self._has_reliability = np.zeros(model.attainable.lower_mw.shape, dtype=bool)

    def awards(self, product: str, needed_mw: Floats, in_any_case: Flags | bool = False) -> Linear:
        """Add a product's award variables, only where some need could use them or `in_any_case` marks the interval."""
        sign, settings, is_reliability = DESIGN_PRODUCT_SIGNS[product], self.settings, product.startswith("reliability")
        response_min = {
            "reliability": settings.reliability_response_min,
            "corrective": settings.corrective_response_min,
        }.get(product.partition("_")[0], settings.response_min)
        serves = (needed_mw[self.situation.roster.area] > 0) | (needed_mw[-1] > 0) | in_any_case
        if is_reliability:  # it may have to be built up over the intervals before it is needed
            serves = np.logical_or.accumulate(serves[:, ::-1], axis=1)[:, ::-1]
        if sign > 0 and product != "corrective_up":  # net load counts all that wind and solar could add
            serves = serves & ~self.wind_and_solar.is_counted
        headroom = self._headroom[sign]
        offer = gather_offer(self.situation, product, headroom.capability_mw(response_min) * serves, needed_mw)
        award = headroom.hold(product, offer.mw, offer.price, None if is_reliability else response_min)
        headroom.limit_response(product, offer.mw, award, response_min)
        self.offers[product] = offer
        if is_reliability:
            self._net_reliability += award * sign
            self._has_reliability |= award.columns != ABSENT
        return award

    def require(self, product: str, award: Linear, need_mw: Floats, gap: Linear | None = None) -> Requirement:
        requirement = Requirement(self.model, product, award, need_mw, self.shortfall_price(product), gap)
        self.parts.append(requirement)
        self.calls.requirements.append(requirement)
        return requirement

    def buy(self, product: str, need_mw: Floats) -> Linear:
        award = self.awards(product, need_mw)
        self.require(product, award, need_mw)
        return award

    def shortfall_price(self, product: str) -> float:
        if product == "reliability_up":
            return self.situation.settings.at_bid_cap(self.settings.reliability_shortfall_price)
        if product.startswith("mileage"):
            return self.situation.settings.at_bid_cap(self.settings.mileage.shortfall_price)
        return price_cap(DESIGN_PRODUCT_SIGNS[product], self.situation.settings)

    def close(self) -> None:
        for headroom in self._headroom.values():
            headroom.share_ramp(self._net_reliability, self._has_reliability)
