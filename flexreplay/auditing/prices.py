"""Prices: their components, the constraint behind any congestion, and the penalties in shortage and surplus."""

from functools import partial

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.injections import shares
from flexreplay.auditing.run import Run
from flexreplay.auditing.tolerances import PRICE_TOLERANCE
from schemas.base import SYSTEM


def check_prices(run: Run, load_mw: Array, areas: Array, islands: Array, has_dc_losses: bool = False) -> None:
    """`load_mw` and `islands` are `[bus, interval]`, and `areas` is by bus."""
    zones = islands * len(areas) + np.unique(areas, return_inverse=True)[1][:, None]
    _check_components(run, load_mw, islands, zones, has_dc_losses)
    _check_congestion(run)
    _check_penalties(run, load_mw, areas, islands, zones)


def _group_means(price: Array, load_mw: Array, groups: Array) -> Array:
    """Give each bus the load-weighted mean price of the buses in its group."""
    means = np.zeros_like(price)
    for group in np.unique(groups):
        inside = groups == group
        weight = np.maximum(load_mw, 0) * inside
        weight = np.where(weight.any(axis=0), weight, inside)
        means += inside * (weight * price).sum(axis=0) / np.where(inside.any(axis=0), weight.sum(axis=0), 1)
    return means


def _check_components(run: Run, load_mw: Array, islands: Array, zones: Array, has_dc_losses: bool) -> None:
    lmp, energy, congestion, loss = (run.prices[name] for name in ("lmp", "energy", "congestion", "loss"))
    require = partial(run.require, "prices", "prices", run.buses, unit="$/MWh", tolerance=PRICE_TOLERANCE)
    require(np.abs(lmp - energy - congestion - loss), "lmp is not energy + congestion + loss")
    require(np.abs(energy - _group_means(energy, load_mw, zones)), "energy differs within its area and island")
    if has_dc_losses:  # what they add is the same throughout an island, and has no mean over the whole network
        dc_loss = _group_means(loss, load_mw, islands)
        mean = _group_means(dc_loss, load_mw, 0 * islands) * (load_mw > 0).any(axis=0)
        require(np.abs(mean), "loss has a load-weighted mean other than 0")
        energy, loss = energy + dc_loss, loss - dc_loss
    require(np.abs(_group_means(energy - lmp, load_mw, islands)), "energy is not its island's load-weighted mean price")
    if not run.facts.settings.network.losses:
        require(np.abs(loss), "has a loss component, though losses are off")


def _check_congestion(run: Run) -> None:
    """A deployment case is listed in the interval after its awards, and moves the prices of both."""
    settings, starts_s = run.facts.settings, run.edges_s[:-1]
    rows = run.rows("constraints", "interval_start", "scenario", "limit_mw", "shadow_price")
    priced_s = [at_s for at_s, _, _, price in rows if price > 0]
    if run.kind != "DAM" and settings.frp.design == "nodal":
        if not settings.output.advisory:
            run.audit.skip("congestion", "nodal rules without advisory rows, which list the deployment cases")
            return
        # A closed path has one row for all cases.
        deployed = [(at_s, price) for at_s, case, limit_mw, price in rows if case in ("up", "down") or limit_mw == 0]
        priced_s += [at_s - run.step_s for at_s, price in deployed if price > 0]
    size = np.abs(run.prices["congestion"])
    is_worst = np.arange(len(size))[:, None] == size.argmax(axis=0)
    excess, why = size * ~np.isin(starts_s, priced_s), "has congestion, though no constraint has a shadow price"
    run.require("congestion", "prices", run.buses, excess, why, where=is_worst, unit="$/MWh", tolerance=PRICE_TOLERANCE)


def _check_penalties(run: Run, load_mw: Array, areas: Array, islands: Array, zones: Array) -> None:
    """An alert does not say which island it means, so the penalty must be the price in one of them."""
    settings = run.facts.settings
    penalties = {"shortage": settings.shortage_price, "surplus": -settings.surplus_price}
    for start_s, kind, area in run.rows("alerts", "interval_start", "kind", "subject"):
        t = int(start_s - run.edges_s[0]) // run.step_s
        if kind not in penalties or not 0 <= t < run.binding:
            continue
        if run.kind != "DAM" and settings.fast_start.method != "none":
            run.audit.skip("penalties", "fast-start pricing, which prices another dispatch")
            continue
        # Losses part the areas' prices, so the system's shortage is priced in whichever area it falls.
        groups = (islands if area == SYSTEM and not settings.network.losses else zones)[:, t]
        named = np.unique(groups[(areas == area) | (area == SYSTEM)])
        means = [shares(groups == group, load_mw[:, t]) @ run.prices["lmp"][:, t] for group in named]
        error = np.array([[min((abs(mean - penalties[kind]) for mean in means), default=0)]])
        why = f"its load-weighted price is not the {kind} price of {penalties[kind]:g}"
        run.require("penalties", "prices", [area], error, why, unit="$/MWh", tolerance=PRICE_TOLERANCE, first=t)
