"""The price of an ancillary service, as the shadow prices of the requirements that one MW of it counts towards."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import HALF_A_CENT, NOTICED_MW
from clearing.hooks.bought import Bought
from clearing.hooks.cleared import Cleared
from clearing.products.capacity.requirements import area_names, area_totals
from clearing.results.explanation.answer import Account, Part, Setter, completed, dollars
from clearing.results.explanation.duals import Duals
from clearing.results.explanation.margin import OUTPUT_BLOCKS, bid_of, in_words
from schemas.capacity import RESERVE_CASCADES


def cascade_from(cleared: Cleared, product: str) -> list[Bought]:
    """The product and the lower services that it may stand in for. It is empty if the run has none of the product."""
    bought = {one.product: one for one in cleared.bought}
    order = next(list[str](cascade) for cascade in RESERVE_CASCADES.values() if product in cascade)
    return [bought[name] for name in order[order.index(product) :] if name in bought] if product in bought else []


def explain_reserve(cleared: Cleared, t: int, counts: Floats, product: str, zone: tzinfo | None = None) -> Account:
    """`counts` says how far the price of each area, and last the system's, enters the price that is explained."""
    inputs, cascade, parts = cleared.inputs, cascade_from(cleared, product), []
    names = area_names(inputs.grid)
    for one, lower in zip(cascade, [*cascade[1:], None], strict=True):
        shadow_price = one.area_price[:, t] - (lower.area_price[:, t] if lower else 0)
        held_mw = area_totals(inputs.grid, inputs.roster.area, one.award_mw)[:, t]
        for area in np.flatnonzero(counts * one.required_mw[:, t])[::-1]:
            words = (
                f"{one.required_mw[area, t]:,.1f} MW required, {held_mw[area]:,.1f} held, "
                f"{one.short_mw[area, t]:,.1f} short"
            )
            if one.product != product:
                words += f"; {product} counts towards it"
            name, amount = f"{names[area]} {one.product}", float(counts[area] * shadow_price[area])
            parts.append(Part("requirement", name, amount, words, shadow_price=float(shadow_price[area])))
    price = float(counts @ cascade[0].area_price[:, t])
    if abs(price) < HALF_A_CENT:
        note = "It is zero because no requirement here binds at a cost."
        return Account(price, completed(parts, price), [], [note], {"price": price}, "no_opportunity_cost")
    duals = Duals(cleared, zone)
    setters = [*_shortages(duals, cascade, t, counts), *_marginal_awards(duals, product, t, counts)]
    setters.sort(key=lambda one: round(abs(one.price - price), 2))
    return Account(price, completed(parts, price), setters, [], {"price": price})


def _shortages(duals: Duals, cascade: Sequence[Bought], t: int, counts: Floats) -> Iterator[Setter]:
    names = area_names(duals.inputs.grid)
    for one in cascade:
        for _, columns in duals.columns(f"{one.product} short"):
            for area in np.flatnonzero(duals.is_marginal(columns[:, t]) & (counts > 0)):
                price, mw = float(duals.cost[columns[area, t]]), float(one.short_mw[area, t])
                words = f"is {mw:,.1f} MW short of {one.product}, at the scarcity price of {dollars(price)}"
                yield Setter("penalty", names[area], mw, price, price, words)


def _marginal_awards(duals: Duals, product: str, t: int, counts: Floats) -> Iterator[Setter]:
    """Awards at the margin on their bids, or against their holders' output. The others only take the price."""
    inputs, program = duals.inputs, duals.model.program
    services = next(cascade for cascade in RESERVE_CASCADES.values() if product in cascade)
    blocks = [rows for name, rows in program.row_blocks if name in services and len(rows) == len(counts)]
    requirement_rows = np.concatenate([rows.ravel() for rows in blocks])
    cost = duals.model.injections.marginal_cost(duals.pricing)[:, t]
    moves = np.zeros(len(inputs.roster), dtype=bool)
    for _, columns in duals.columns(*OUTPUT_BLOCKS):
        moves |= duals.is_marginal(columns).any(axis=1)
    is_inside = (counts[inputs.roster.area] + counts[-1]) > 0
    awards_mw = {one.product: one.award_mw[:, t] for one in duals.cleared.bought}
    for name, columns in program.column_blocks:
        if (service := "non_spinning" if name == "offline reserve" else name) not in services:
            continue
        for unit in np.flatnonzero(duals.is_marginal(columns[:, t]) & is_inside).tolist():
            column, bus, mw = int(columns[unit, t]), inputs.roster.bus[unit], float(awards_mw[service][unit])
            terms = duals.terms(duals.priced_rows(column, but=requirement_rows))
            bid = float(duals.cost[column])
            price = bid + sum(term.amount for term in terms)
            if price < HALF_A_CENT or (terms and (not moves[unit] or mw < NOTICED_MW)):
                continue
            words = f"holds {mw:,.1f} MW of {service} and bids {dollars(bid)}"
            if terms:
                words += (
                    f"; {in_words(terms)} makes {dollars(price)}. It bids {dollars(bid_of(duals, unit, t))} for "
                    f"energy that is worth {dollars(cost[bus])}"
                )
            who, where = inputs.roster.names[unit], inputs.grid.buses[bus]
            yield Setter("opportunity_cost" if terms else "bid", who, mw, bid, price, words, where, terms)
