"""A product's requirement, in each area and in the system.

    awards + shortfall >= need + gap

These are Southern California Edison's rows (3) to (5) and (12) to (15). An area's shortfall counts for the system too,
so that a missing MW is penalised once.
"""

import numpy as np

from clearing.core.arrays import Floats
from clearing.formulation.model import Model
from clearing.hooks.bought import Bought
from clearing.products.capacity.requirements import area_sums, area_totals
from clearing.solver.linear import Linear
from clearing.solver.solution import Solution


class Requirement:
    """Arrays are `[area, interval]`, with the system last. A gap moves the system's need, and any that an area has."""

    def __init__(
        self,
        model: Model,
        product: str,
        award: Linear,
        need_mw: Floats,
        shortfall_price: float,
        gap: Linear | None = None,
    ) -> None:
        self._model, self.product, self.award = model, product, award
        self.need_mw = need_mw
        self.error_mw: Floats = np.maximum(need_mw[-1], need_mw[:-1].sum(axis=0))
        """By interval, the forecast error that the areas' and the system's needs are for."""
        self.shortfalls: list[Linear] = []
        """Its own, and any others that count for it."""
        exists, required = need_mw > 0, Linear.of(need_mw)
        if gap is not None:
            exists[-1] = True
            required += gap * exists
        self._required = required
        self.shortfall = model.program.variables(
            f"{product} short", exists, cost=shortfall_price, penalty=True, shortfall=False
        )
        awards = area_sums(model.inputs.grid, model.inputs.roster.area, award)
        self._rows = model.program.constrain(product, exists, awards >= required, yields=True)
        self.excuse(self.shortfall)

    def excuse(self, shortfall: Linear) -> None:
        """Count a shortfall that is paid for already."""
        self.shortfalls.append(shortfall)
        self._model.program.add(self._rows, shortfall)
        self._model.program.add(self._rows[np.full(len(self._rows) - 1, -1)], shortfall[:-1])

    def bought(self, schedule: Solution, pricing: Solution) -> list[Bought]:
        grid, area = self._model.inputs.grid, self._model.inputs.roster.area
        award_mw, price = schedule.value(self.award), pricing.dual(self._rows)
        required_mw = np.maximum(schedule.value(self._required), 0)
        short_mw = np.maximum(required_mw - area_totals(grid, area, award_mw), 0)
        return [Bought(self.product, award_mw, price[area] + price[-1], required_mw, short_mw, price)]
