"""The parts of a price that say whose money a price difference is.

    lmp = reference + congestion + ramp_effect + loss

The published `energy` component differs within an island only by the areas' ramp prices, which is the `ramp_effect`.
Between islands it differs by congestion too, but only while a constraint binds. What a DC line's cost adds to that
difference is rent as well.
"""

import numpy as np

from clearing.core.arrays import Flags, Floats, of_group, shares_within, sum_by
from clearing.core.blocks import rounded
from clearing.core.tolerances import PRICE_TOLERANCE
from clearing.hooks.cleared import Cleared


def price_parts(cleared: Cleared) -> dict[str, Floats]:
    """$/MWh, `[bus, interval]`. One more row prices a bus that the network no longer has, at the reference."""
    prices, inputs = cleared.prices, cleared.inputs
    island, islands = inputs.network.island_of_bus, inputs.network.islands
    weight = shares_within(island, np.maximum(inputs.load_mw, 0), islands)
    island_price = of_group(sum_by(island, weight * prices.energy, islands), island)
    reference = island_price[:1]
    congestion, ramp_effect = prices.lmp - prices.energy - prices.loss, prices.energy - island_price
    if rounded(between_islands := island_price - reference).any():
        is_congested = _is_congested(cleared) | _dc_lines_part_islands(cleared)
        congestion = congestion + between_islands * is_congested
        ramp_effect = ramp_effect + between_islands * (~is_congested & ~_only_losses_differ(cleared))
    nothing = np.zeros_like(reference)
    return {
        "lmp": rounded(np.vstack((prices.lmp, reference))),
        "congestion": rounded(np.vstack((congestion, nothing))),
        "ramp_effect": rounded(np.vstack((ramp_effect, nothing))),
    }


def aggregate_premium(cleared: Cleared) -> Floats:
    """What load pays in $/MWh beyond its bus's price by settling at its aggregate's, with the rows of `price_parts`.

    premium = the aggregate's lmp - the bus's lmp, and 0 at a bus that is in no aggregate that settles load
    """
    aggregates, lmp = cleared.inputs.grid.aggregates, rounded(cleared.prices.lmp)
    premium, inside = np.zeros((len(lmp) + 1, lmp.shape[1])), np.flatnonzero(aggregates.of_load >= 0)
    premium[inside] = rounded(aggregates.mean(lmp))[aggregates.of_load[inside]] - lmp[inside]
    return rounded(premium)


def _is_congested(cleared: Cleared) -> Flags:
    """By interval, whether any constraint has a shadow price."""
    is_congested = np.zeros(cleared.inputs.horizon.intervals, dtype=bool)
    for loading in cleared.loadings:
        is_congested[loading.interval[loading.shadow_price > PRICE_TOLERANCE]] = True
    return is_congested


def _dc_lines_part_islands(cleared: Cleared) -> Flags:
    """By interval, whether a line between islands has a cost, or stands idle because of its losses."""
    network, grid = cleared.inputs.network, cleared.inputs.grid
    is_tie = network.island_of_bus[grid.dc_lines.from_] != network.island_of_bus[grid.dc_lines.to]
    is_idle = rounded(cleared.schedule.solution.value(cleared.model.dc_lines.flow)) == 0
    parts = (grid.dc_cost_per_mwh[:, None] > 0) | ((grid.dc_loss_share[:, None] > 0) & is_idle)
    return np.asarray((is_tie & network.dc_in_service & parts).any(axis=0))


def _only_losses_differ(cleared: Cleared) -> Flags:
    """By interval, whether there are losses while ramp is free, so that what is left over is loss surplus."""
    has_ramp_price = any(rounded(ramp.bus_price).any() for ramp in cleared.ramp.values())
    return (rounded(cleared.loss_mw) != 0).any(axis=0) & (not has_ramp_price)
