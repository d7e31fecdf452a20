"""Ancillary services (regulation, spinning reserve and non-spinning reserve) as a feature of a run."""

from collections.abc import Iterator, Sequence

import numpy as np

from clearing.core.alerts import Alert
from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.situation import Situation
from clearing.products.ancillary.cascade import Cascade
from clearing.products.ancillary.terms import PRODUCTS, gather_terms
from clearing.products.capacity.requirements import area_names, has_requirements
from clearing.products.capacity.shortages import shortage_alerts
from clearing.solver.solution import Solution
from clearing.state.ancillary import ReservePlan
from schemas.capacity import RESERVE_CASCADES


class Reserves(Feature):
    is_bought_again_in_real_time = True
    _read_from: Solution | None = None

    @staticmethod
    def applies(situation: Situation) -> bool:
        shares = situation.settings.reserves.load_share
        return (
            has_requirements(situation.book, PRODUCTS)
            or any(getattr(shares, product) for product in PRODUCTS)
            or any(situation.state.reserves.plans.values())
        )

    def extend(self, model: Model) -> None:
        self._terms = gather_terms(self.situation, model.inputs)
        self._cascades = [Cascade(model, self.situation.state, self._terms, sign) for sign in RESERVE_CASCADES]
        if any(one.required_mw.any() for one in self._terms.products.values()):
            model.couples_commitment = True

    def bought(self, cleared: Cleared) -> list[Bought]:
        if self._read_from is not cleared.pricing:
            schedule, self._read_from = cleared.schedule.solution, cleared.pricing
            self._read = [one for cascade in self._cascades for one in cascade.bought(schedule, cleared.pricing)]
        return self._read

    def added_cost(self, cleared: Cleared) -> Floats | float:
        cost_per_h = (one.award_mw * self._terms.products[one.product].bid_price for one in self.bought(cleared))
        return sum(cost_per_h, 0.0) * self.situation.horizon.step_h

    def alerts(self, cleared: Cleared) -> Iterator[Alert]:
        horizon = self.situation.horizon
        binding = horizon.binding_intervals
        yield from shortage_alerts(self.situation, self.bought(cleared))
        if self._terms.uses_default_bids[binding].any():
            bids = self.situation.settings.reserves.default_bids
            message = (
                f"nobody bids reserves, so {', '.join(bids.kinds)} resources offer all they can at ${bids.price:g}"
            )
            if self.situation.state.is_news("default_reserve_bids", message):
                yield Alert(horizon.binding_start_s, "default_reserve_bids", "info", horizon.run, message)

    def carry(self, cleared: Cleared) -> None:
        horizon, names, areas = self.situation.horizon, self.situation.roster.names, area_names(self.situation.grid)
        if horizon.run == "RTD":
            return
        bought, plans = self.bought(cleared), []
        for t in range(horizon.buffer, horizon.binding if horizon.run == "DAM" else horizon.intervals):
            award_mw = {one.product: mw for one in bought if (mw := _named(names, one.award_mw[:, t]))}
            required_mw = {one.product: mw for one in bought if (mw := _named(areas, one.required_mw[:, t]))}
            if award_mw or required_mw:
                start_s = horizon.starts_s[t]
                plans.append(ReservePlan(start_s, start_s + horizon.step_s, award_mw, required_mw))
        self.situation.state.reserves.replace_from(horizon.run, horizon.binding_start_s, plans)


def _named(names: Sequence[str], mw: Floats) -> dict[str, float]:
    return {names[position]: float(mw[position]) for position in np.flatnonzero(mw > MW_TOLERANCE).tolist()}
