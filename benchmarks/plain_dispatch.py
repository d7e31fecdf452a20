"""Dispatches without FMM, FRP or storage, as plain tables that another solver can clear, with our answers to them.

Limits and costs are read from the events here, apart from the market's own code. The commitment, the load at each bus
and the output before the run come from our results.
"""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

STEP_S = 300
HOURS = STEP_S / 3600
_PLAIN = {"fmm.enabled": False, "frp.design": "none", "day_ahead.design": "none"}
_TOLERANCE_MW = 1e-3


@dataclass
class Dispatch:
    """Arrays are by interval, then by bus or unit. Output is counted from a unit's minimum."""

    buses: list[str]
    branches: list[dict]
    dc_lines: list[dict]
    net_load_mw: np.ndarray
    steps: list[dict]
    ramps: dict[str, dict]
    fixed_cost: float
    our_cost: float
    our_prices: np.ndarray


def plain_dispatches(log: Path, samples: int) -> tuple[list[Dispatch], int, int]:
    """Evenly spaced runs of those that pay no penalty, how many of those there are, and how many runs in all."""
    from clearing.market import Market
    from streams.logs.event_log import read_logs

    market, events, results, storage = Market(overrides=_PLAIN), defaultdict(list), [], set()
    for event, *_ in read_logs([log], print):
        if event.type == "resource" and event.kind == "storage":
            storage.add(event.id)
        elif getattr(event, "resource", None) not in storage:
            events[event.type].append(event)
            results += market.apply(event)
    runs = [(result, {one.table: one.columns for one in result.blocks}) for result in [*results, *market.finish()]]
    runs = [(result, tables) for result, tables in runs if "runs" in tables]
    alike = [number for number, (_, tables) in enumerate(runs) if number and _pays_no_penalty(tables)]
    chosen = [part[len(part) // 2] for part in np.array_split(alike, samples) if len(part)]
    return [_dispatch(events, *runs[number], runs[number - 1][1]["awards"]) for number in chosen], len(alike), len(runs)


def _by_interval(columns, name):
    return columns[name].reshape(len(set(columns["interval_start"])), -1)


def _pays_no_penalty(tables) -> bool:
    output_mw, load_mw = _by_interval(tables["awards"], "mw"), _by_interval(tables["prices"], "load_mw")
    limits = tables.get("constraints")
    is_overloaded = limits is not None and (abs(limits["flow_mw"]) > limits["limit_mw"] + _TOLERANCE_MW).any()
    return abs(output_mw.sum(axis=1) - load_mw.sum(axis=1)).max() < _TOLERANCE_MW and not is_overloaded


def _dispatch(events, result, tables, before) -> Dispatch:
    known = {kind: [one for one in events[kind] if one.at.timestamp() <= result.run_at_s] for kind in list(events)}
    network, awards = known["network"][-1], tables["awards"]
    buses = _by_interval(tables["prices"], "bus")[0].tolist()
    net_load_mw = _by_interval(tables["prices"], "load_mw").copy()
    starts_s = result.interval_start_s + STEP_S * np.arange(len(net_load_mw))
    units, bids = {unit.id: unit for unit in known["resource"]}, {bid.resource: bid for bid in known["bid"]}
    available_mw = _available_mw(known, starts_s)
    was_online, was_mw = (
        dict(zip(_by_interval(before, "resource")[0], _by_interval(before, name)[0], strict=True))
        for name in ("online", "mw")
    )
    steps, ramps, fixed_cost = [], {}, 0.0
    names = _by_interval(awards, "resource")[0]
    for name, online, our_mw in zip(names, _by_interval(awards, "online").T, _by_interval(awards, "mw").T, strict=True):
        unit, bid = units[name], bids.get(name)
        net_load_mw[:, buses.index(unit.bus)] -= unit.pmin_mw * online if bid else our_mw
        if not bid:
            continue
        starts = np.diff(online.astype(int), prepend=was_online[name]) > 0
        fixed_cost += bid.min_load_cost * HOURS * online.sum() + bid.startup_cost * starts.sum()
        top_mw = np.minimum(available_mw[name], unit.pmax_mw)
        floor_mw, from_mw = np.minimum(bid.self_schedule_mw or 0, top_mw), unit.pmin_mw
        for to_mw, price in bid.energy:
            least_mw, most_mw = ((mw - from_mw).clip(0, to_mw - from_mw) * online for mw in (floor_mw, top_mw))
            steps.append({"unit": name, "bus": unit.bus, "price": price, "least_mw": least_mw, "most_mw": most_mw})
            from_mw = to_mw
        if unit.ramp_mw_per_min is not None and (ramp_mw := unit.ramp_mw_per_min * 5) < unit.pmax_mw - unit.pmin_mw:
            falls = np.diff(top_mw, prepend=was_mw[name]) < 0  # limits win over ramp rates
            before_mw = was_mw[name] - unit.pmin_mw * was_online[name]
            ramps[name] = {"up_mw": ramp_mw, "down_mw": np.where(falls, unit.pmax_mw, ramp_mw), "before_mw": before_mw}
    branches = [
        {"id": one.id, "ends": (one.from_, one.to), "x": one.x * one.tap_ratio, "limit_mw": one.limit_mw or np.inf}
        for one in network.branches
        if available_mw[one.id].all()
    ]
    dc_lines = [{"id": one.id, "ends": (one.from_, one.to), "limit_mw": one.limit_mw} for one in network.dc_lines]
    our_cost, our_prices = float(tables["runs"]["objective"][0]), _by_interval(tables["prices"], "lmp")[0]
    return Dispatch(buses, branches, dc_lines, net_load_mw, steps, ramps, fixed_cost, our_cost, our_prices)


def _available_mw(known, starts_s):
    available_mw = defaultdict(lambda: np.full(len(starts_s), np.inf))
    for forecast in known["forecast"]:
        if forecast.resource:
            index = ((starts_s - forecast.start.timestamp()) // (60 * forecast.step_min)).astype(int)
            covered = (index >= 0) & (index < len(forecast.mw))
            available_mw[forecast.resource][covered] = np.array(forecast.mw)[index[covered]]
    for outage in {outage.id: outage for outage in known.get("outage", [])}.values():
        end_s = outage.end.timestamp() if outage.end else np.inf
        touched = (starts_s + STEP_S > outage.start.timestamp()) & (starts_s < end_s) & (not outage.cancelled)
        mw = available_mw[outage.resource or outage.branch]
        mw[touched] = np.minimum(mw[touched], outage.available_mw)
    return available_mw
