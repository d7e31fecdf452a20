"""The fast-start pricing run: a copy of the solved model, with its integers held and some curves adjusted.

    output = as in the scheduling run - relief          0 <= relief <= the range below the minimum

Relief saves the price at the foot of the adjusted curve. It moves the dispatch, so the copy's lazy rules run again.
"""

from collections.abc import Sequence

import numpy as np

from clearing.core.arrays import Flags, Floats, sum_by
from clearing.fast_start.curves import adjusted_prices
from clearing.formulation.energy import OutputBlock
from clearing.formulation.model import Model
from clearing.inputs.situation import Situation
from clearing.pricing.amortised import Amortised
from clearing.pricing.priced import Priced
from clearing.pricing.run import price
from clearing.pricing.variant import Variant
from clearing.solver.linear import ABSENT, Linear, shifted
from clearing.solver.solution import Solution
from schemas.fast_start import Method


def price_variant(
    situation: Situation,
    ordinary: Priced,
    schedule: Solution,
    method: Method,
    groups: Sequence[tuple[Amortised, Flags]],
) -> Variant:
    """Each group comes with the cells in which its units qualify."""
    inputs = ordinary.model.inputs
    totals = np.zeros((4, *inputs.fleet.available.shape))
    if not any(cells.any() for _, cells in groups):
        return Variant(ordinary, totals[0] > 0, totals[1], totals[2])

    model = ordinary.model.copy(situation)
    model.program.hold(schedule.x, model.unpriced_columns)
    for units, cells in groups:
        prices = adjusted_prices(method, units.curves, units.pmin_mw, units.pmax_mw, units.fixed_cost_per_h)
        for index, step in enumerate(units.steps):
            model.program.charge(step * ((prices[..., index + 1] - units.curves.price[..., index]) * cells))
        figures = np.ones(cells.shape), prices[..., 0], prices[..., 0] - units.curves.price[..., 0], units.range_mw
        totals += [sum_by(units.resource, figure * cells, len(inputs.roster)) for figure in figures]
    count, floor_price, adder, range_mw = totals
    relief = _relieve(model, range_mw, floor_price)
    _widen_ramp_awards(model, schedule, range_mw)
    relaxed = model.solve((), ordinary.pricing.basis)
    # The rules that choose among equal duals take relief for one more step.
    model.energy.steps.append(relief)
    model.energy.above_base -= relief
    # No adder takes a price past the shortage price.
    ceiling = np.maximum(ordinary.model.injections.marginal_cost(ordinary.pricing), inputs.settings.shortage_price)
    priced = Priced.read(model, model.ramp_designs, schedule, price(model, relaxed), ceiling)
    return Variant(priced, count > 0, floor_price, adder)


def _relieve(model: Model, range_mw: Floats, floor_price: Floats) -> Linear:
    """Ramp rates hold above the minimum only, as they do in a start."""
    relief = model.program.variables("fast-start relief", range_mw > 0, upper=range_mw, cost=-floor_price)
    model.energy.output_blocks.append(OutputBlock(relief, step=0, sign=-1))
    model.injections.inject(model.inputs.roster.bus, -relief)
    model.energy.limit[1].draw(-relief)
    model.energy.limit[-1].draw(relief - range_mw)
    return relief


def _widen_ramp_awards(model: Model, schedule: Solution, range_mw: Floats) -> None:
    """An award's bounds stood in for the unit's limits, of which the lower has moved. Rows now take their place."""
    fleet, program = model.inputs.fleet, model.program
    extra_mw = range_mw * shifted(schedule.value(model.commitment.online) > 0.5, 1, False)
    for holding in model.holdings:
        if holding.product == "ramp":
            cells = (extra_mw > 0) & (holding.mw.columns != ABSENT)
            model.energy.limit[holding.sign].require(cells)
            is_slow = (fleet.ramp.slowest_mw[holding.sign] < 2 * fleet.roster.pmax_mw)[:, None]
            model.ramping[holding.sign].limit.require(cells & is_slow)
            program.widen(holding.mw, extra_mw)
            if holding.online_rows is not None:
                program.add(holding.online_rows, Linear.of(-extra_mw))
