"""Load as the log gave it to a run, and what each bus puts into the network."""

import numpy as np

from flexreplay.auditing.facts import Array
from flexreplay.auditing.run import Run
from schemas.base import SYSTEM
from schemas.events import Network


def shares(inside: Array, weight: Array) -> Array:
    """Share a total among the buses inside by their positive weights, or equally if they have none."""
    positive = np.maximum(weight, 0) * inside
    return positive / positive.sum() if positive.any() else inside / max(inside.sum(), 1)


def forecast_load_mw(run: Run, network: Network, areas: Array) -> Array:
    load_mw = np.zeros(run.prices["lmp"].shape)
    weight = np.array([bus.load_share or 0.0 for bus in network.buses])
    for (subject, name), series in run.facts.forecasts.items():
        if subject == "area":
            load_mw += np.outer(shares(areas == name, weight), np.nan_to_num(series.means(run.edges_s)))
        elif subject == "bus" and name in run.bus_position:
            load_mw[run.bus_position[name]] += np.nan_to_num(series.means(run.edges_s))
    return load_mw


def net_injection_mw(run: Run, t: int, load_mw: Array, areas: Array) -> Array:
    """Return each bus's net injection, before shortage, surplus, DC lines and losses."""
    buses = np.array([run.bus_position[resource.bus] for resource in run.resources], int)
    injection_mw = np.bincount(buses, run.awards["mw"][:, t], len(areas)).astype(float)
    for (kind, area), series in run.facts.conformance.items():
        if kind == run.kind:
            injection_mw -= shares((areas == area) | (area == SYSTEM), load_mw) * series.means(run.edges_s[t : t + 2])
    trades = run.rows("trades", "interval_start", "kind", "bus", "area", "mw")
    trades = [trade[1:] for trade in trades if trade[0] == run.edges_s[t]]
    names = np.array(run.buses, object)
    has_own_bid = np.isin(names, np.array([bus for kind, bus, _, _ in trades if kind == "demand" and bus], object))
    is_bid = has_own_bid.copy()
    for kind, bus, area, mw in trades:
        inside = names == bus if bus else areas == area
        if kind == "demand" and not bus:
            is_bid |= inside
            inside = inside & ~has_own_bid if (inside & ~has_own_bid).any() else inside
        injection_mw += shares(inside, load_mw) * (mw if kind == "virtual_supply" else -mw)
    return injection_mw - load_mw * ~is_bid
