"""The deployment scenarios of day-ahead capacity that was bought nodally: what each changes at each bus."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.injections import shares
from flexreplay.auditing.run import Run
from schemas.base import SYSTEM
from schemas.capacity import DIRECTIONS, RELIABILITY_SCENARIO

_BUYS_FOR_THE_GAP = ("imbalance-reserve", "reliability-energy")
_Unknown = tuple[Array, tuple[float, float]]


@dataclass(frozen=True)
class Deployed:
    scenario: str
    change_mw: Array
    """By bus, the part of the change in injections that the results give."""
    unknowns: list[_Unknown]
    """The rest: for each part, its pattern over the buses, and the least and most MW of it."""


def deployments(run: Run, t: int, load_mw: Array, areas: Array, island: Array) -> Iterator[Deployed]:
    """The scenarios of one interval that have awards to deploy. The arrays are by bus."""
    settings = run.facts.settings
    design = settings.day_ahead.design
    if run.kind != "DAM" or settings.day_ahead.deliverability != "nodal" or design == "sequential":
        return
    if design in _BUYS_FOR_THE_GAP and "trades" in run.tables:
        run.audit.skip("flows", "deployment scenarios whose gap hangs on demand or virtual bids")
        return
    dc_lines = run.facts.network.dc_lines if run.facts.network else ()
    if settings.network.losses and dc_lines:
        run.audit.skip("flows", "deployment scenarios with both losses and DC lines")
        return
    bus = np.array([run.bus_position[resource.bus] for resource in run.resources], int)
    rows = run.rows("capacity_prices", "interval_start", "area", "product", "requirement_mw")
    required = [(area, product) for at_s, area, product, mw in rows if at_s == run.edges_s[t] and mw > 0]

    def injected_mw(family: str, sign: int) -> Array:
        award_mw = run.by_resource("capacity_awards", product=f"{family}_{DIRECTIONS[sign]}")[:, t]
        return sign * np.bincount(bus, award_mw, len(areas)).astype(float)

    families, common_mw = ["imbalance", "reliability", "slow_regulation"], np.zeros(len(areas))
    common = _wind_and_solar(run, t, bus) if design in _BUYS_FOR_THE_GAP else []
    if design == "reliability-energy":
        families, net_mw = ["imbalance"], injected_mw("reliability", 1) + injected_mw("reliability", -1)
        if any(product.startswith("reliability") for _, product in required):
            common_mw = net_mw
            yield Deployed(RELIABILITY_SCENARIO, common_mw, common)
        else:  # it may have been bought only to be in place for a later interval
            common += _at_each_bus(np.minimum(net_mw, 0), np.maximum(net_mw, 0))
    spreads = _spreads(run, t, load_mw, areas if any(area != SYSTEM for area, _ in required) else None, island, bus)
    dc_loss_mw = sum(line.loss_share * max(line.limit_mw, -line.least_mw) for line in dc_lines)
    for sign, scenario in DIRECTIONS.items():
        held_mw = np.sum([injected_mw(family, sign) for family in families], axis=0)
        if not held_mw.any():
            continue
        if len(spreads) == 1 and not common and not dc_loss_mw:
            yield Deployed(scenario, common_mw + held_mw - spreads[0] * held_mw.sum(), [])
        else:
            most_mw = abs(held_mw.sum()) + dc_loss_mw + sum(high_mw - low_mw for _, (low_mw, high_mw) in common)
            errors = [(-sign * spread, (0.0, most_mw)) for spread in spreads]
            yield Deployed(scenario, common_mw + held_mw, common + errors)


def _wind_and_solar(run: Run, t: int, bus: Array) -> list[_Unknown]:
    """Where the gap is bought for, a plant gives what it is expected to, which lies between nothing and its rating."""
    is_plant = np.array([one.kind in ("wind", "solar") for one in run.resources], bool)
    rating_mw = np.bincount(bus, is_plant * [one.pmax_mw for one in run.resources], len(run.buses))
    output_mw = np.bincount(bus, is_plant * run.awards["mw"][:, t], len(run.buses))
    return _at_each_bus(-output_mw, rating_mw - output_mw)


def _at_each_bus(least_mw: Array, most_mw: Array) -> list[_Unknown]:
    buses = np.arange(len(least_mw))
    return [(1.0 * (buses == bus), (least_mw[bus], most_mw[bus])) for bus in buses[most_mw > least_mw]]


def _spreads(run: Run, t: int, load_mw: Array, areas: Array | None, island: Array, bus: Array) -> list[Array]:
    """The error is some mix of these: load, wind and solar, in each island, and in each area if any has a need."""
    weights = [load_mw]
    for kind in ("wind", "solar"):
        forecast_mw = np.zeros(len(bus))
        for row, one in enumerate(run.resources):
            if one.kind == kind and (series := run.facts.forecasts.get(("resource", one.id))):
                forecast_mw[row] = np.nan_to_num(series.means(run.edges_s[t : t + 2]))[0]
        weights.append(np.bincount(bus, np.maximum(forecast_mw, 0), len(load_mw)))
    zone = island if areas is None else island * len(areas) + np.unique(areas, return_inverse=True)[1]
    return [
        shares(zone == one, weight)
        for one in np.unique(zone)
        for weight in weights
        if weight is load_mw or weight[zone == one].any()
    ]
