"""A design's capacity products as a feature of the day-ahead run."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from clearing.core.alerts import Alert, listed
from clearing.core.arrays import Floats
from clearing.day_ahead.designs.imbalance_reserve import buy_imbalance_reserve
from clearing.day_ahead.designs.nodal import NodalCapacity
from clearing.day_ahead.designs.purchase import Purchase
from clearing.day_ahead.designs.reliability_energy import buy_reliability_energy
from clearing.day_ahead.designs.separate_requirements import buy_separate_requirements
from clearing.day_ahead.designs.single_product import buy_single_product
from clearing.day_ahead.designs.slow_regulation import buy_slow_regulation
from clearing.day_ahead.designs.stranded import StrandedCapacity
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.situation import Situation
from clearing.products.capacity.shortages import shortage_alerts
from schemas.capacity import DIRECTIONS

_DESIGNS: dict[str, Callable[[Purchase], None]] = {
    "imbalance-reserve": buy_imbalance_reserve,
    "reliability-energy": buy_reliability_energy,
    "separate-requirements": buy_separate_requirements,
    "single-product": buy_single_product,
    "slow-regulation": buy_slow_regulation,
}


class Products(Feature):
    @staticmethod
    def applies(situation: Situation) -> bool:
        return situation.horizon.run == "DAM" and situation.settings.day_ahead.design in _DESIGNS

    def extend(self, model: Model) -> None:
        purchase = Purchase(self.situation, model)
        _DESIGNS[self.situation.settings.day_ahead.design](purchase)
        purchase.close()
        self._parts, self._offers, self._calls = purchase.parts, purchase.offers, purchase.calls
        is_nodal = self.situation.settings.day_ahead.deliverability == "nodal"
        self._nodal = NodalCapacity(model, self._calls) if is_nodal else None
        self._stranded: list[StrandedCapacity] = []
        model.couples_commitment |= any(offer.mw.any() for offer in self._offers.values())

    def assess(self, cleared: Cleared) -> Cleared:
        model, schedule, changes = cleared.model, cleared.schedule.solution, self._nodal.change if self._nodal else {}
        self._stranded = [
            StrandedCapacity(model, schedule, self._calls, sign, changes.get(sign)) for sign in DIRECTIONS
        ]
        return cleared

    def bought(self, cleared: Cleared) -> list[Bought]:
        solutions = cleared.schedule.solution, cleared.pricing
        bought = [one for part in self._parts for one in part.bought(*solutions)]
        if self._nodal:
            bought = [self._nodal.at_buses(one, *solutions) for one in bought]
        stranded_mw = {product: mw for way in self._stranded for product, mw in way.by_product.items()}
        return [replace(one, stranded_mw=stranded_mw.get(one.product)) for one in bought]

    def added_cost(self, cleared: Cleared) -> Floats | float:
        bid = (one for one in self.bought(cleared) if one.product in self._offers)
        return sum((one.award_mw * self._offers[one.product].price for one in bid), 0.0) * self.situation.horizon.step_h

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        situation, horizon = self.situation, self.situation.horizon
        yield from shortage_alerts(situation, self.bought(cleared))
        for stranded in self._stranded:
            yield from stranded.alerts()
        binding = horizon.binding_intervals
        if unbid := [product for product, offer in self._offers.items() if offer.is_default[:, binding].any()]:
            message = f"nobody bids {', '.join(unbid)}, so default bids apply"
            if situation.state.is_news("default_capacity_bids", message):
                yield Alert(horizon.binding_start_s, "default_capacity_bids", "info", horizon.run, message)
        for product, offer in self._offers.items():
            if names := situation.roster.ids[np.any(offer.is_mitigated[:, binding], axis=1)].tolist():
                message = f"the {product} bids of {listed(names)} are cut to the default"
                yield Alert(horizon.binding_start_s, "capacity_bids_mitigated", "info", product, message)
