"""Published locational marginal prices (LMPs) and their components.

    lmp[t] = lambda[t] + pi[t] - pi[t-1] = energy + congestion + loss

lambda is the marginal cost of load, and pi the flexible ramp up price less the down price, at which forecast movement
is paid. That shift never carries a price past the shortage or surplus price, and there is none where load is short or
in surplus. `loss` is how an island's prices would differ from their mean with no congestion. `energy` is the mean, plus
what ramp prices that differ by area add to it, so that `congestion` is zero where no constraint binds.
Between islands, what DC lines' losses add is moved from `energy` to `loss`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, clip, of_group, ratio, shares_within, sum_by
from clearing.core.tolerances import HALF_A_CENT, NOTICED_MW, PRICE_TOLERANCE
from clearing.formulation.model import Model
from clearing.formulation.ramp_product import Procured
from clearing.pricing.dc_losses import loss_between_islands
from clearing.solver.linear import shifted
from clearing.solver.solution import Solution


@dataclass(frozen=True)
class Prices:
    """$/MWh, `[bus, interval]`."""

    lmp: Floats
    energy: Floats
    loss: Floats


def find_prices(
    model: Model,
    pricing: Solution,
    net_ramp_price: Floats,
    ramp: Iterable[Procured] = (),
    schedule: Solution | None = None,
    ceiling: Floats | None = None,
) -> Prices:
    """`ramp` is what gave the net price, and `schedule` says where load is short or in surplus.

    `ceiling`, by bus, is the most that lambda may be.
    """
    inputs, settings = model.inputs, model.inputs.settings
    island, islands = inputs.network.island_of_bus, inputs.network.islands
    weight = shares_within(island, np.maximum(inputs.load_mw, 0), islands)

    def island_mean(by_bus: Floats) -> Floats:
        return of_group(sum_by(island, weight * by_bus, islands), island)

    def published(cost: Floats, shift: Floats) -> Floats:
        least, most = np.minimum(cost, -settings.surplus_price), np.maximum(cost, settings.shortage_price)
        return clip(cost + shift, least, most)

    cost = model.injections.marginal_cost(pricing)
    area_ramp_price, export_value = _by_area(model, ramp)
    shift, area_shift = (pi - shifted(pi, 1, 0.0) for pi in (net_ramp_price, area_ramp_price))

    # What lambda would be with no congestion, and without the value of exports to the areas' ramp requirements.
    plain_cost = island_mean(cost - export_value)
    if model.losses:
        delivery = model.losses.delivered(np.ones_like(cost))
        correction = model.losses.priced(pricing, np.zeros_like(cost))
        plain_cost = (plain_cost - island_mean(correction)) * delivery / island_mean(delivery) + correction

    if ceiling is not None:
        cost, plain_cost = np.minimum(cost, ceiling), np.minimum(plain_cost, ceiling - export_value)

    for sign, variables in ((1, model.imbalance.shortage), (-1, model.imbalance.surplus)):
        if (is_broken := (schedule or pricing).value(variables) > NOTICED_MW).any():
            congestion = sign * (cost - export_value - plain_cost)
            at_penalty, own_export_value = _sharing_the_penalty(model, is_broken, congestion, export_value)
            shift, area_shift = (np.where(at_penalty, own_export_value - export_value, s) for s in (shift, area_shift))
            price = settings.shortage_price if sign > 0 else settings.surplus_price
            cap = _cap_to_mean(model, sign * (cost + shift), at_penalty, price) - sign * shift
            cost = sign * np.minimum(sign * cost, cap)
            plain_cost = sign * np.minimum(sign * plain_cost, cap - sign * export_value)

    lmp = published(cost, shift)
    with_losses = published(plain_cost + island_mean(export_value), island_mean(shift))
    with_areas = published(plain_cost + export_value, area_shift + island_mean(shift - area_shift))
    loss = with_losses - island_mean(with_losses) if model.losses else np.zeros_like(lmp)
    energy = island_mean(lmp) + (with_areas - with_losses) - island_mean(with_areas - with_losses)
    if islands > 1 and inputs.grid.dc_loss_share.any():
        flow_mw = (schedule or pricing).value(model.dc_lines.flow)
        dc_loss = loss_between_islands(inputs.network, flow_mw, lmp, inputs.load_mw)
        energy, loss = energy - dc_loss, loss + dc_loss
    return Prices(lmp, energy, loss)


def _by_area(model: Model, ramp: Iterable[Procured]) -> tuple[Floats, Floats]:
    """By bus, pi without congestion, and what an export is worth to its area's ramp requirement, which lambda holds."""
    area_of_bus = model.inputs.grid.area_of_bus
    net_price, export_value = np.zeros((2, *model.inputs.load_mw.shape))
    for procured in ramp:
        net_price += procured.requirements.sign * procured.uncongested_price(area_of_bus)
        if procured.export_price is not None:
            export_value += shifted(procured.export_price, 1, 0.0)[area_of_bus]
    return net_price, export_value


def _sharing_the_penalty(
    model: Model, is_broken: Flags, congestion: Floats, export_value: Floats
) -> tuple[Flags, Floats]:
    """By bus, whether its next MW would be short too, and the export value of the zones that are short.

    That holds in those zones, and in any other of their island that congestion does not set apart from them.
    """
    imbalance, islands = model.imbalance, model.inputs.network.islands
    zone, island, zones = imbalance.zone_of_bus, imbalance.island_of_zone, len(is_broken)
    share = shares_within(zone, np.maximum(model.inputs.load_mw, 0), zones)
    zone_congestion, zone_export_value = (sum_by(zone, share * by_bus, zones) for by_bus in (congestion, export_value))
    least = np.full((islands, is_broken.shape[1]), np.inf)
    np.minimum.at(least, island, np.where(is_broken, zone_congestion, np.inf))
    broken = is_broken.astype(float)
    mean_value = ratio(sum_by(island, zone_export_value * broken, islands), sum_by(island, broken, islands))
    own_value = np.where(is_broken, zone_export_value, mean_value[island])
    return of_group(zone_congestion >= least[island] - HALF_A_CENT, zone), of_group(own_value, zone)


def _cap_to_mean(model: Model, price: Floats, where: Flags, most_mean: float) -> Floats:
    """By bus, the cap that brings a marked zone's load-weighted price down to `most_mean`; infinite if none is needed.

    The scheduling run pays more than the shortage price to shed less, and the pricing run's duals can show that.
    """
    zone, zones = model.imbalance.zone_of_bus, len(model.imbalance.area_of_zone)
    share, cap = shares_within(zone, np.maximum(model.inputs.load_mw, 0), zones), np.full(price.shape, np.inf)
    for one, t in np.argwhere(sum_by(zone, share * price * where, zones) > most_mean + PRICE_TOLERANCE).tolist():
        buses = np.flatnonzero(zone[:, t] == one)
        buses = buses[np.argsort(price[buses, t], kind="stable")]
        rising, weight = price[buses, t], share[buses, t]
        # With the cap at each bus's price in turn, the buses below it keep theirs.
        means = np.cumsum(weight * rising) + rising * (1 - np.cumsum(weight))
        cap[buses, t] = np.interp(most_mean, means, rising, left=most_mean)
    return cap
