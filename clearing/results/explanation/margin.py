"""Who sets the price of energy: the bids and penalties at the margin."""

from collections.abc import Iterator

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.tolerances import NOTICED_MW
from clearing.formulation.energy import OutputBlock
from clearing.results.explanation.answer import NOTICED, Setter, Term, dollars
from clearing.results.explanation.duals import Duals, cell_of
from clearing.solver.linear import ABSENT

OUTPUT_BLOCKS = ("step ", "staged output", "fast-start relief")
"""A released name, for `Duals.columns`. The handles on these blocks are `Energy.output_blocks`."""


def marginal_bids(duals: Duals, t: int, buses: Flags, cost: Floats) -> list[Setter]:
    """The marginal bids at the marked buses, where energy is worth `cost`. Bids that no limit holds come first."""
    roster, summing_rows = duals.inputs.roster, duals.model.injections.summing_rows()[0]
    found: dict[int, Setter] = {}
    for block in duals.model.energy.output_blocks:
        columns = block.variables.columns
        for resource in np.flatnonzero(duals.is_marginal(columns[:, t]) & buses[roster.bus]).tolist():
            column = int(columns[resource, t])
            amounts = duals.priced_rows(column, but=summing_rows)
            if any(cell_of(row, block.if_online_rows) for row in amounts):
                continue  # the step is full, or the unit is off
            bid = block.sign * float(duals.cost[column])
            if block.step is None:  # its bid is that of a configuration's step, in the row that joins the two
                joins = [row for row in amounts if cell_of(row, *duals.model.energy.configuration_rows)]
                if not joins or not duals.has_margin_at(joins[0], amounts[joins[0]]):
                    continue
                bid = amounts.pop(joins[0])
            terms = duals.terms({row: block.sign * amount for row, amount in amounts.items()})
            found.setdefault(resource, _bid(duals, block, resource, t, bid, terms, cost))
    return sorted(found.values(), key=lambda setter: (setter.kind != "bid", len(setter.terms), setter.name))


def bid_of(duals: Duals, resource: int, t: int) -> float:
    """The price of the bid step in which a resource's output lies."""
    curves = duals.inputs.fleet.offers.curves
    ends_mw, mw = curves.ends_mw[resource, t], duals.cleared.output_mw[resource, t]
    return float(curves.price[resource, t, min(int((ends_mw < mw - NOTICED_MW).sum()), len(ends_mw) - 1)])


def _bid(
    duals: Duals, block: OutputBlock, resource: int, t: int, bid: float, terms: list[Term], cost: Floats
) -> Setter:
    inputs = duals.inputs
    name, bus, mw = inputs.roster.names[resource], inputs.roster.bus[resource], duals.cleared.output_mw[resource, t]
    price, is_held = float(cost[bus]), bool(terms)
    if block.step is None:
        words = f"runs at {mw:,.1f} MW, and its configuration is priced at {dollars(bid)}"
    else:
        curves = inputs.fleet.offers.curves
        offered = float(curves.price[resource, t, block.step])
        if abs(bid - offered) > NOTICED:
            is_fast = duals.cleared.published is not duals.cleared.ordinary
            terms = [Term("the fast-start adder" if is_fast else "costs beyond its bid", bid - offered), *terms]
        bid, words = offered, f"runs at {mw:,.1f} MW and bids {dollars(offered)}"
    if abs(left := price - bid - sum(term.amount for term in terms)) > 100 * NOTICED:
        terms.append(Term("unexplained", left))
    if terms:
        words += f"; {in_words(terms)} makes {dollars(price)}"
    where = inputs.grid.buses[bus]
    return Setter("held_bid" if is_held else "bid", name, float(mw), bid, price, words, where, terms)


def in_words(terms: list[Term]) -> str:
    return ", ".join(f"{term.amount:+,.2f} for {term.limit}" for term in terms)


def penalties(duals: Duals, t: int, buses: Flags) -> Iterator[Setter]:
    """The shortages and surpluses that set the price at the marked buses."""
    imbalance, inputs = duals.model.imbalance, duals.inputs
    for name, variables in (("shortage", imbalance.shortage), ("surplus", imbalance.surplus)):
        for zone in np.unique(imbalance.zone_of_bus[buses, t]):
            column, mw = variables.columns[zone, t], float(duals.cleared.schedule.solution.value(variables)[zone, t])
            if column != ABSENT and (mw > NOTICED_MW or duals.is_marginal(column)):
                price = float(duals.cost[column]) * (1 if name == "shortage" else -1)
                area = inputs.grid.areas[imbalance.area_of_zone[zone]]
                words = f"has a {name} of {mw:,.1f} MW, at the penalty price of {dollars(price)}"
                yield Setter("penalty", f"area {area}", mw, price, price, words)


def cut_self_schedules(duals: Duals, t: int, buses: Flags) -> Iterator[Setter]:
    """The self-schedules at the marked buses whose cut sets the price."""
    inputs, cut = duals.inputs, duals.model.energy.cut
    if cut is None:
        return
    cut_mw, floor = duals.cleared.schedule.solution.value(cut)[:, t], inputs.settings.bids.floor
    for resource in np.flatnonzero(duals.is_marginal(cut.columns[:, t]) & buses[inputs.roster.bus]).tolist():
        name, bus = inputs.roster.names[resource], inputs.grid.buses[inputs.roster.bus[resource]]
        words = f"has its self-schedule cut by {cut_mw[resource]:,.1f} MW, priced at the bid floor of {dollars(floor)}"
        yield Setter("penalty", name, float(cut_mw[resource]), floor, floor, words, bus)
