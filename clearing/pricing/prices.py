"""Published prices and their components.

    lmp[t] = lambda[t] + pi[t] - pi[t-1]

lambda is the marginal cost of load, and pi the up price less the down price, at which forecast movement is paid.
`loss` is how the prices of an island would differ from their mean if it had the same mean and no congestion.
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Floats, shares_within, sum_by
from clearing.formulation.model import Model
from clearing.solver.linear import shifted
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class Prices:
    """$/MWh, `[bus, interval]`."""

    lmp: Floats
    energy: Floats
    loss: Floats


def find_prices(model: Model, pricing: Solution, net_ramp_price: Floats) -> Prices:
    inputs, settings = model.inputs, model.inputs.settings
    island, islands = inputs.network.island_of_bus, inputs.network.islands
    weight = shares_within(island, np.maximum(inputs.load_mw, 0), islands)

    def island_mean(by_bus: Floats) -> Floats:
        return np.take_along_axis(sum_by(island, weight * by_bus, islands), island, axis=0)

    def published(cost: Floats, shift: Floats) -> Floats:
        least, most = np.minimum(cost, -settings.surplus_price), np.maximum(cost, settings.shortage_price)
        return np.clip(cost + shift, least, most)

    marginal_cost = model.injections.marginal_cost(pricing)
    ramp_shift = net_ramp_price - shifted(net_ramp_price, 1, 0.0)
    lmp, loss = published(marginal_cost, ramp_shift), np.zeros_like(marginal_cost)
    if model.losses:
        delivery = model.losses.delivered(np.ones_like(lmp))
        correction = model.losses.priced(pricing, np.zeros_like(lmp))
        uncongested_cost = island_mean(marginal_cost - correction) * delivery / island_mean(delivery) + correction
        uncongested = published(uncongested_cost, island_mean(ramp_shift))
        loss = uncongested - island_mean(uncongested)
    return Prices(lmp, island_mean(lmp), loss)
