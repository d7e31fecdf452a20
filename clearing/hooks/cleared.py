"""A run that has cleared: its commitment, dispatch, awards and prices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.formulation.hot_starts import time_off_s
from clearing.formulation.loadings import Loading
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Procured, Stranded
from clearing.hooks.bought import Bought
from clearing.inputs.run import RunInputs
from clearing.pricing.priced import Priced
from clearing.pricing.prices import Prices
from clearing.pricing.variant import Variant
from clearing.solver.search import Optimum
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class Cleared:
    """Quantities come from the scheduling run, and prices from the pricing run."""

    model: Model
    schedule: Optimum
    online: Flags
    output_mw: Floats
    stranded: dict[int, Stranded]
    """By sign, as `ramp` is; both are empty where the run buys no ramp."""
    ordinary: Priced
    """Without fast-start pricing. These are the prices that explain the dispatch, and the only ones for saved state."""
    published: Priced
    fast_start: Mapping[str, Variant] = field(default_factory=dict)
    """By name, such as `constant-60`: the variant in force, and those that are compared."""
    residual: Optimum | None = None
    """Of a residual commitment after this run. Its model has this one's columns, and more after them."""
    bought: Sequence[Bought] = ()
    """The capacity products. This and the next two are filled in after the last pass."""
    added_cost: Floats | float = 0.0
    """Dollars as bid, `[resource, interval]`, beyond those of the energy bid."""
    day_ahead_only_cost: Floats | float = 0.0
    """The part of that which is for products that real time does not buy again."""
    missed_must_offer_mw: Mapping[str, Floats] = field(default_factory=dict)
    """By product, the day-ahead awards that this run was not offered, `[resource, interval]`."""

    @property
    def committed(self) -> Solution:
        """The solution whose commitment binds later runs."""
        return (self.residual or self.schedule).solution

    @property
    def gap(self) -> float:
        return max(self.schedule.gap, (self.residual or self.schedule).gap)

    @property
    def reached_gap(self) -> bool:
        return self.schedule.reached_gap and (self.residual or self.schedule).reached_gap

    @property
    def pricing(self) -> Solution:
        return self.published.pricing

    @property
    def prices(self) -> Prices:
        return self.published.prices

    @property
    def ramp(self) -> dict[int, Procured]:
        return self.published.ramp

    @property
    def inputs(self) -> RunInputs:
        return self.model.inputs

    @cached_property
    def loadings(self) -> list[Loading]:
        """The limits that bind or are broken."""
        model, solutions = self.published.model, (self.schedule.solution, self.pricing)
        return [
            *(loading for case in model.flow_cases for loading in case.loadings(*solutions)),
            *(path.loading(*solutions) for path in model.paths),
        ]

    @cached_property
    def loss_mw(self) -> Floats:
        """Losses, as load at the ends of their branches and DC lines, `[bus, interval]`."""
        return self.model.loss_mw(self.schedule.solution)

    @cached_property
    def off_s(self) -> Floats:
        """How long each unit has been offline when an interval begins, `[resource, interval]`."""
        return time_off_s(self.inputs, self.online)

    @cached_property
    def bid_cost(self) -> Floats:
        """Dollars as bid, `[resource, interval]`."""
        inputs, offers = self.inputs, self.inputs.fleet.offers
        base_mw = np.broadcast_to(inputs.roster.base_mw[:, None], self.output_mw.shape)
        cost_per_h = (offers.curves.cost_per_h(base_mw, self.output_mw) + offers.min_load_cost_per_h) * self.online
        starts = self.schedule.solution.value(self.model.commitment.start) > 0.5
        startup_cost = offers.startup_cost_after(self.off_s) if offers.startup_tiers else offers.startup_cost
        own_cost = cost_per_h * inputs.horizon.step_h + startup_cost * starts
        return own_cost + self.added_cost
