"""A pricing run, and the prices that are read from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Floats
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Design, Procured
from clearing.pricing.prices import Prices, find_prices
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class Priced:
    model: Model
    """The scheduling run's, or a copy with more rows and columns after its own."""
    designs: Mapping[int, Design]
    pricing: Solution
    prices: Prices
    ramp: dict[int, Procured]
    """By sign: the scheduling run's quantities, at this run's prices."""

    @classmethod
    def read(
        cls,
        model: Model,
        designs: Mapping[int, Design],
        schedule: Solution,
        pricing: Solution,
        ceiling: Floats | None = None,
    ) -> "Priced":
        ramp = {sign: design.procured(schedule, pricing) for sign, design in designs.items()}
        no_price = np.zeros(model.inputs.load_mw.shape)
        net_ramp_price = sum((sign * bought.bus_price for sign, bought in ramp.items()), no_price)
        return cls(
            model, designs, pricing, find_prices(model, pricing, net_ramp_price, ramp.values(), schedule, ceiling), ramp
        )
