"""Congestion, one limit at a time: each adds minus its shift factor times its shadow price.

A shift factor, or power transfer distribution factor (PTDF), is the flow on a limit for each MW of `move`.
`move[bus]` is one MW put in at the place that is explained and taken out at the reference, so it sums to nothing.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from clearing.core.arrays import Floats, Ints
from clearing.core.tolerances import NOTICED_MW
from clearing.formulation.injections import Injections
from clearing.results.explanation.answer import NOTICED, Part, dollars
from clearing.results.explanation.duals import Duals, cell_of
from schemas.capacity import DEPLOYMENT_SCENARIOS, RELIABILITY_SCENARIO

_SCENARIOS = {"base": "", "up": " with upward ramp deployed", "down": " with downward ramp deployed"}
_DAY_AHEAD_SCENARIOS = {
    "base": "",
    "up": " with upward capacity deployed",
    "down": " with downward capacity deployed",
    RELIABILITY_SCENARIO: " with reliability capacity deployed",
}
_FAILED = "the area failed its sufficiency test"


def reference_of(weight: Floats, group_of_bus: Ints, share: Floats) -> Floats:
    """Each bus's weight, shared out over the buses of its group."""
    return np.bincount(group_of_bus, weight)[group_of_bus] * share


def constraint_parts(duals: Duals, injections: Injections, t: int, move: Floats, only: str | None = None) -> list[Part]:
    """What each binding limit adds to the price, largest first. `only` names the deployment case, if it is one."""
    model, areas, handles = duals.model, duals.inputs.grid.areas, injections.handles
    limits = {row: (scenario, name) for case in model.flow_cases for row, scenario, name in case.rows_in(t)}
    rows, interval, weights = injections.summing_rows()
    prices, area_price, parts = duals.pricing.dual(rows), np.zeros(len(areas)), []
    for index in np.flatnonzero((interval == t) & (prices != 0)):
        row, price = int(rows[index]), float(prices[index])
        factor = float(-np.sign(price) * (weights[index] * move).sum())
        if row in limits:
            scenario, name = limits[row]
            shares = {scenario: abs(price)}
            if scenario == "base":  # its row carries the deployment cases' prices too
                shares = _by_scenario(duals, name, t, abs(price))
            parts += [_part(duals, name, scenario, t, factor, share) for scenario, share in shares.items()]
        elif cell := cell_of(row, *handles.net_exports):
            area_price[cell[0]] = price
        elif cell := cell_of(row, *handles.import_caps, *handles.export_caps):
            name = f"{areas[cell[0]]} {'import' if cell_of(row, *handles.import_caps) else 'export'} cap"
            parts.append(_part(duals, name, "base", t, factor, abs(price), _FAILED))
        elif not cell_of(row, *handles.balances):
            why = f"{_FAILED}, so it holds its own ramp" if cell_of(row, *handles.self_supply) else ""
            parts.append(_part(duals, duals.place_of(row)[0], only or "base", t, factor, abs(price), why))
    parts += _transfer_parts(duals, area_price, t, move, only)
    return sorted(parts, key=lambda part: -abs(part.amount))


def _transfer_parts(duals: Duals, area_price: Floats, t: int, move: Floats, only: str | None) -> Iterator[Part]:
    """Transfers between balancing authority areas (BAAs) have no shift factors, so a spanning tree gives them some.

    Each transfer in the tree cuts the areas in two, and its factor is the part of `move` that crosses the cut.
    """
    if not area_price.any():
        return
    grid = duals.inputs.grid
    links, area_move = grid.transfers, np.bincount(grid.area_of_bus, move, len(area_price))
    names = dict(zip(zip(links.from_.tolist(), links.to.tolist(), strict=True), links.ids, strict=True))
    gaps = {ends: float(area_price[ends[1]] - area_price[ends[0]]) for ends in permutations(range(len(area_price)), 2)}
    rising = sorted((gap > NOTICED, ends not in names, gap, ends) for ends, gap in gaps.items() if gap >= 0)
    joined = DisjointSet(range(len(area_price)))
    tree = [ends for *_, ends in rising if joined.merge(*ends)]
    for ends in tree:
        sides = DisjointSet(range(len(area_price)))
        for other in tree:
            if other != ends:
                sides.merge(*other)
        factor = -float(area_move[sorted(sides.subset(ends[1]))].sum())
        if ends not in names:
            name = f"{grid.areas[ends[0]]} to {grid.areas[ends[1]]}"
            yield _part(duals, name, only or "base", t, factor, gaps[ends], "no transfer is listed this way")
            continue
        shares = {only: gaps[ends]} if only else _by_scenario(duals, names[ends], t, gaps[ends])
        for scenario, share in shares.items():
            listed = _listed(duals, names[ends], scenario, t)
            own = listed[2] if listed else 0.0
            yield _part(duals, names[ends], scenario, t, factor, own)
            why = "what ramp requirements and opposite transfers add to this transfer's value"
            yield Part("constraint", names[ends], -factor * (share - own), why, "ramp", factor, share - own)


def _listed(duals: Duals, name: str, scenario: str, t: int) -> tuple[float, float, float] | None:
    """Flow, limit and shadow price, as in the constraints table."""
    for loading in duals.loadings:
        if loading.scenario == scenario:
            for at in np.flatnonzero((loading.constraint == name) & (loading.interval == t)):
                return float(loading.flow_mw[at]), float(loading.limit_mw[at]), float(loading.shadow_price[at])
    return None


def _by_scenario(duals: Duals, name: str, t: int, total: float) -> dict[str, float]:
    shares = {case: listed[2] for case in DEPLOYMENT_SCENARIOS if (listed := _listed(duals, name, case, t))}
    return {"base": total - sum(shares.values())} | shares


def _part(duals: Duals, name: str, scenario: str, t: int, factor: float, price: float, why: str = "") -> Part:
    words = [f"shift factor {factor:+.4f}, shadow price {dollars(price)}"]
    if listed := _listed(duals, name, scenario, t):
        flow_mw, limit_mw = abs(listed[0]), abs(listed[1])
        cases = _DAY_AHEAD_SCENARIOS if duals.inputs.horizon.run == "DAM" else _SCENARIOS
        case = cases.get(scenario, f" after contingency {scenario}")
        words.append(f"carries {flow_mw:,.1f} of {limit_mw:,.1f} MW{case}")
        if flow_mw > limit_mw + NOTICED_MW:
            words.append(f"overloaded, at a penalty of {dollars(duals.inputs.settings.overload_price)}")
    return Part("constraint", name, -factor * price, "; ".join(filter(None, [*words, why])), scenario, factor, price)
