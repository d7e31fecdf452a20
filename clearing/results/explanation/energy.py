"""A locational marginal price (LMP), as energy + constraints + losses + the ramp effect + any cap."""

from datetime import tzinfo

import numpy as np

from clearing.core.arrays import Flags, Floats, shares_within
from clearing.core.blocks import rounded
from clearing.hooks.cleared import Cleared
from clearing.results.explanation.answer import NOTICED, Account, Part, completed, dollars
from clearing.results.explanation.constraints import constraint_parts, reference_of
from clearing.results.explanation.duals import Duals
from clearing.results.explanation.margin import cut_self_schedules, marginal_bids, penalties


def explain_lmp(cleared: Cleared, t: int, weight: Floats, zone: tzinfo | None = None) -> Account:
    """The mean of the buses' prices in interval `t`, by weights that add up to 1."""
    duals, inputs, prices = Duals(cleared, zone), cleared.inputs, cleared.prices
    islands = inputs.network.island_of_bus
    share = shares_within(islands, np.maximum(inputs.load_mw, 0), inputs.network.islands)[:, t]
    reference = reference_of(weight, islands[:, t], share)
    injections, ordinary = duals.model.injections, cleared.ordinary
    cost = injections.marginal_cost(duals.pricing)[:, t]
    energy = float(reference @ ordinary.model.injections.marginal_cost(ordinary.pricing)[:, t])

    rows, interval, factors = injections.summing_rows()
    lossless_cost = (duals.pricing.dual(rows) * (interval == t)) @ factors
    now, before = (_net_ramp_price(cleared, at) for at in (t, t - 1))
    uncapped, settings = cost + now - before, inputs.settings
    ramp_words = (
        f"ramp's net price (up less down) is {dollars(weight @ now)} in this interval, "
        f"less {dollars(weight @ before)} in the one before"
    )
    cap_words = (
        f"the ramp effect may not take a price beyond {dollars(-settings.surplus_price)} "
        f"or {dollars(settings.shortage_price)}, and there is none where load is short or in surplus"
    )
    parts = [
        Part("energy", "energy", energy, "the cost of one more MW, spread over the island as its load is"),
        Part("fast_start", "fast start", float(reference @ cost) - energy, "what fast-start pricing adds to that"),
        *constraint_parts(duals, injections, t, weight - reference),
        Part("losses", "losses", float((weight - reference) @ (cost - lossless_cost)), "from serving that MW here"),
        Part("ramp_effect", "ramp effect", float(weight @ (now - before)), ramp_words),
        Part("cap", "price cap", float(weight @ (prices.lmp[:, t] - uncapped)), cap_words),
    ]
    lmp, mean, loss = (float(weight @ rounded(values[:, t])) for values in (prices.lmp, prices.energy, prices.loss))
    buses = np.isin(islands[:, t], islands[weight > 0, t])
    setters = [*penalties(duals, t, buses), *cut_self_schedules(duals, t, buses), *marginal_bids(duals, t, buses, cost)]

    notes = []
    if not setters:
        notes.append("No supply bid in this island is at the margin in this interval.")
    if cleared.published is not ordinary:
        notes.append(f"Without fast-start pricing the price would be {dollars(weight @ ordinary.prices.lmp[:, t])}.")
    for loading in duals.loadings:
        for at in np.flatnonzero((loading.interval == t) & (loading.shadow_price > NOTICED)):
            if loading.constraint[at] in inputs.grid.dc_lines.position:
                least_mw = inputs.network.dc_least_mw[inputs.grid.dc_lines.position[loading.constraint[at]], t]
                state = "is full"
                if least_mw >= 0 and loading.flow_mw[at] < least_mw + NOTICED:
                    state = f"is held to its minimum of {least_mw:g} MW"
                notes.append(
                    f"DC line {loading.constraint[at]} {state} ({loading.scenario} case), at a shadow price of "
                    f"{dollars(loading.shadow_price[at])}. It has no shift factor: it acts through the parts above."
                )
    notes += _dc_line_notes(cleared, t, buses)
    columns = {"lmp": lmp, "energy": mean, "congestion": lmp - mean - loss, "loss": loss}
    return Account(lmp, completed(parts, lmp), setters, notes, columns)


def _dc_line_notes(cleared: Cleared, t: int, buses: Flags) -> list[str]:
    """Describe each line with a loss or a cost that carries power to, from or among these buses."""
    grid, notes = cleared.inputs.grid, []
    flows_mw = cleared.schedule.solution.value(cleared.model.dc_lines.flow)[:, t].tolist()
    for line, mw in zip(grid.network.dc_lines, flows_mw, strict=True):
        sender, receiver = (line.from_, line.to) if mw > 0 else (line.to, line.from_)
        ends = [grid.bus_position[sender], grid.bus_position[receiver]]
        if (line.loss_share or line.cost_per_mwh) and abs(mw) > NOTICED and buses[ends].any():
            sent_price = float(cleared.prices.lmp[ends[0], t])
            notes.append(
                f"DC line {line.id} sends {abs(mw):,.1f} MW from {sender} to {receiver}, loses {line.loss_share:.2%} "
                f"of it and costs {dollars(line.cost_per_mwh)} for each MWh sent. So power at {dollars(sent_price)} "
                f"arrives at {dollars((sent_price + line.cost_per_mwh) / (1 - line.loss_share))}."
            )
    return notes


def _net_ramp_price(cleared: Cleared, t: int) -> Floats:
    none = np.zeros(len(cleared.inputs.load_mw))
    return sum((sign * bought.bus_price[:, t] for sign, bought in cleared.ramp.items() if t >= 0), none)
