"""Explains a price of the flexible ramping product (FRP): its parts, what set them, or why it is zero."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from clearing.core.arrays import Floats, sum_by
from clearing.core.blocks import rounded
from clearing.core.tolerances import HALF_A_CENT
from clearing.formulation.ramp_product import DeploymentScenario, Design, Procured
from clearing.hooks.cleared import Cleared
from clearing.products.frp.zero_price import zero_price_causes
from clearing.results.explanation.answer import Account, Part, Setter, completed, dollars
from clearing.results.explanation.constraints import constraint_parts, reference_of
from clearing.results.explanation.duals import Duals
from clearing.results.explanation.margin import OUTPUT_BLOCKS, bid_of, in_words, marginal_bids
from schemas.base import SYSTEM
from schemas.capacity import DIRECTIONS

_CAUSES = {
    "no_requirement": "{who} has no requirement in this interval.",
    "import_capability": "{who} needs {required:,.1f} MW, but the room on its transfers counts for all of it.",
    "stranded_capacity": "{who} counted {stranded:,.1f} MW that the grid could not deliver, and so had room to spare.",
    "no_opportunity_cost": "{who} needs {required:,.1f} MW, and spare room covers it with no change to the dispatch.",
}


def explain_ramp(cleared: Cleared, t: int, weight: Floats, sign: int, zone: tzinfo | None = None) -> Account:
    """Explain the mean of the buses' FRP prices in interval `t`, by weights that add up to 1."""
    column, inputs = "fru_price" if sign > 0 else "frd_price", cleared.inputs
    if sign not in cleared.ramp:
        why = "the day-ahead market buys no flexible ramp" if inputs.horizon.run == "DAM" else "frp.design is none"
        return Account(0.0, [], [], [f"It is zero because {why}."], {column: 0.0}, "no_requirement")
    duals, bought, design = Duals(cleared, zone), cleared.ramp[sign], cleared.published.designs[sign]
    price = float(weight @ rounded(bought.bus_price[:, t]))
    area_weight: Floats = np.bincount(inputs.grid.area_of_bus, weight, len(inputs.grid.areas)).astype(float)
    passed = bought.in_pass_group[:, t] if bought.in_pass_group is not None else None
    # Under zonal rules every bus has the system's price. Under nodal ones it has its own group's alone.
    counts = np.append(area_weight, 1.0) if passed is None else np.append(area_weight * ~passed, area_weight @ passed)
    parts = list(_requirement_parts(duals, bought, t, counts))
    if (scenario := design.deployment) and (priced := weight * scenario.is_priced[:, t]).any():
        parts += _deployment_parts(duals, scenario, t, priced, sign, sum(part.amount for part in parts))

    setters, cause, notes = [], None, []
    if abs(price) >= HALF_A_CENT or any(abs(part.amount) >= HALF_A_CENT for part in parts):
        holders = _opportunity_costs(duals, design, bought, t)
        steps = list(_curve_steps(duals, design, bought, t))
        # Where a step has set the price, a holder's opportunity cost only follows it.
        own = [one for one in holders if all(abs(one.price - step.price) >= HALF_A_CENT for step in steps)]
        setters = [*steps, *sorted(own, key=lambda one: round(abs(one.price - price), 2))]
        if passed is None:  # other areas' requirements have setters of their own
            paid = np.append(bought.bus_price[weight > 0, t], bought.area_price[-1, t])
            setters = [one for one in setters if (np.abs(paid - one.price) < HALF_A_CENT).any()] or setters
        if abs(price) < HALF_A_CENT:
            cause, notes = "congestion", ["It is zero because constraints cancel the requirement's price here."]
        if not setters:
            cost = duals.model.injections.marginal_cost(duals.pricing)[:, t + 1]
            setters = marginal_bids(duals, t + 1, np.ones(len(cost), dtype=bool), cost)
            notes.append(
                "No award and no step of a demand curve is at the margin. What ramp costs is the change of "
                f"dispatch at {duals.clock(t + 1)} that makes room for it on the grid or the transfers."
            )
    else:
        cause, notes = _why_zero(cleared, sign, t, counts)
    return Account(price, completed(parts, price), setters, notes, {column: price}, cause)


def _requirement_parts(duals: Duals, bought: Procured, t: int, counts: Floats) -> Iterator[Part]:
    names, held_mw = [*duals.inputs.grid.areas, SYSTEM], _by_area(duals.cleared, bought.award_mw)
    for area in np.flatnonzero(counts)[::-1]:
        if area < len(names) - 1 and not (bought.required_mw[area, t] or bought.area_price[area, t]):
            continue
        words = (
            f"{bought.required_mw[area, t]:,.1f} MW required, {bought.effective_mw[area, t]:,.1f} effective, "
            f"{held_mw[area, t]:,.1f} held, {bought.relaxed_mw[area, t]:,.1f} short"
        )
        amount = float(counts[area] * bought.area_price[area, t])
        yield Part("requirement", f"{names[area]} requirement", amount, words)


def _deployment_parts(
    duals: Duals, scenario: DeploymentScenario, t: int, weight: Floats, sign: int, required: float
) -> list[Part]:
    """Split out the congestion of the deployment scenario in t+1, measured from the spread of the forecast error."""
    reference = reference_of(weight, scenario.zone_of_bus[:, t + 1], scenario.error_share[:, t + 1])
    parts = constraint_parts(duals, scenario.change, t + 1, sign * (weight - reference), DIRECTIONS[sign])
    own_price = sign * float(reference @ scenario.change.marginal_cost(duals.pricing)[:, t + 1])
    words = "this island meets no more than its own share of the error, so it has a price of its own"
    return [
        *(replace(part, words=f"{part.words}, at {duals.clock(t + 1)}") for part in parts),
        Part("island", "island", own_price - required, words),
    ]


def _curve_steps(duals: Duals, design: Design, bought: Procured, t: int) -> Iterator[Setter]:
    names, needs = [*duals.inputs.grid.areas, SYSTEM], bought.requirements
    for step, area in np.argwhere(duals.is_marginal(design.relaxation_steps.columns[..., t])):
        price, widths_mw = float(needs.step_price[area, t, step]), needs.step_width_mw[area, t]
        short_mw = float(bought.relaxed_mw[area, t])
        words = (
            f"is {short_mw:,.1f} MW short. Step {step + 1} of its demand curve, {widths_mw[:step].sum():,.1f} to "
            f"{widths_mw[: step + 1].sum():,.1f} MW short, values ramp at {dollars(price)}"
        )
        yield Setter("demand_curve", names[area], short_mw, price, price, words)


def _opportunity_costs(duals: Duals, design: Design, bought: Procured, t: int) -> Iterator[Setter]:
    """Yield the awards that trade against their holder's output. The others take the price, and do not set it."""
    inputs = duals.inputs
    if t + 1 == inputs.horizon.intervals:
        return
    cost = duals.model.injections.marginal_cost(duals.pricing)
    moves = np.zeros(inputs.fleet.available.shape, dtype=bool)
    for _, columns in duals.columns(*OUTPUT_BLOCKS):
        moves |= duals.is_marginal(columns)
    columns, priced_rows = design.award.columns, design.priced_rows()
    trades = duals.is_marginal(columns[:, t + 1]) & (moves[:, t] | moves[:, t + 1]) & duals.cleared.online[:, t + 1]
    for resource in np.flatnonzero(trades).tolist():
        if not (terms := duals.terms(duals.priced_rows(int(columns[resource, t + 1]), but=priced_rows))):
            continue
        bus, mw = inputs.roster.bus[resource], float(bought.award_mw[resource, t])
        price, at = sum(term.amount for term in terms), t + 1 if moves[resource, t + 1] else t
        words = (
            f"holds {mw:,.1f} MW at an opportunity cost of {dollars(price)}: {in_words(terms)}. At "
            f"{duals.clock(at)} it bids {dollars(bid_of(duals, resource, at))} "
            f"where energy is worth {dollars(cost[bus, at])}"
        )
        name = inputs.roster.names[resource]
        yield Setter("opportunity_cost", name, mw, 0.0, price, words, inputs.grid.buses[bus], terms)


def _why_zero(cleared: Cleared, sign: int, t: int, counts: Floats) -> tuple[str | None, list[str]]:
    """Return the cause of the first area with a requirement, or else the system's, and a sentence for each."""
    bought, stranded_mw = cleared.ramp[sign], _by_area(cleared, cleared.stranded[sign].mw)
    causes = zero_price_causes(bought, stranded_mw)[:, t]
    names = [*(f"area {area}" for area in cleared.inputs.grid.areas), "the system"]
    areas = [area for area in np.flatnonzero(counts) if causes[area]]
    areas = [area for area in areas if causes[area] != "no_requirement"] or areas[-1:]
    notes = [
        "It is zero: "
        + _CAUSES[causes[area]].format(
            who=names[area], required=bought.required_mw[area, t], stranded=stranded_mw[area, t]
        )
        for area in areas
    ]
    return causes[areas[0]] if areas else None, notes


def _by_area(cleared: Cleared, resource_mw: Floats) -> Floats:
    inputs = cleared.inputs
    return np.vstack((sum_by(inputs.roster.area, resource_mw, len(inputs.grid.areas)), resource_mw.sum(axis=0)))
