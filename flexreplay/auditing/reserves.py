"""Ancillary services: awards fit their holders and their bids, and add up to the requirement less what is short."""

from functools import partial

import numpy as np

from flexreplay.auditing.facts import MEMORY_S, Array
from flexreplay.auditing.ramp_rates import rampable_mw
from flexreplay.auditing.ranges import Ranges
from flexreplay.auditing.run import Run
from flexreplay.auditing.time_offline import hottest_startup_min
from flexreplay.auditing.tolerances import FLOW_TOLERANCE_MW
from schemas.base import SYSTEM
from schemas.capacity import RESERVE_CASCADES

_PRODUCTS = (*RESERVE_CASCADES[1], *RESERVE_CASCADES[-1])
_MARKETS = ("DAM", "FMM", "RTD")
_QUARTER_S = 900


class Reserves:
    """Checks one market's runs, in order."""

    def __init__(self) -> None:
        self._held_mw: dict[str, dict[int, Array]] = {kind: {} for kind in _MARKETS}
        """By run and quarter of an hour: the latest awards, `[product, resource]`."""

    def check(self, run: Run, ranges: Ranges) -> None:
        if "capacity_awards" not in run.tables and "capacity_prices" not in run.tables:
            return
        others = sum(product not in _PRODUCTS for (product,) in run.rows("capacity_awards", "product"))
        run.audit.skip("reserves", "capacity products of a day-ahead design", others)
        award_mw: dict[str, Array] = {
            product: run.by_resource("capacity_awards", product=product) for product in _PRODUCTS
        }
        for sign, cascade in RESERVE_CASCADES.items():
            _check_online(run, ranges, sign, np.sum([award_mw[product] for product in cascade], axis=0))
        _check_offline(run, ranges, award_mw)
        self._check_bids(run, ranges, np.array(list(award_mw.values())))
        _check_requirements(run, award_mw)

    def _check_bids(self, run: Run, ranges: Ranges, award_mw: Array) -> None:
        """An award is within its bid, or within what an earlier market awarded. Arrays begin with the product."""
        most_mw = _offered_mw(run, ranges)
        for t, start_s in enumerate(run.edges_s[:-1].astype(int).tolist()):
            for kind in _MARKETS[: _MARKETS.index(run.kind)]:
                if (held_mw := self._held_mw[kind].get(start_s - start_s % _QUARTER_S)) is not None:
                    known_mw = most_mw[:, : held_mw.shape[1], t]
                    np.maximum(known_mw, held_mw, out=known_mw)
            self._held_mw[run.kind] |= dict.fromkeys(range(start_s, start_s + run.step_s, _QUARTER_S), award_mw[..., t])
        self._held_mw[run.kind] = {s: mw for s, mw in self._held_mw[run.kind].items() if s > run.at_s - MEMORY_S}
        for product, mw, limit_mw in zip(_PRODUCTS, award_mw, most_mw, strict=True):
            why = f"{product} is more than it bid"
            run.require("reserves", "capacity_awards", run.names, mw - limit_mw, why, where=mw > 0)


def _offered_mw(run: Run, ranges: Ranges) -> Array:
    offered_mw = np.zeros((len(_PRODUCTS), *run.awards["mw"].shape))
    for place, product in enumerate(_PRODUCTS):
        for row, name in enumerate(run.names):
            if (key := ("capacity_bid", name, product)) in run.facts.spans:
                offered_mw[place, row] = [bid.mw if bid else 0 for bid in run.facts.in_force(ranges.bid_times_s, *key)]
    kinds = run.facts.settings.reserves.default_bids.kinds
    by_default = np.array([one.kind in kinds for one in run.resources], bool)[:, None] & ~offered_mw.any(axis=(0, 1))
    return np.where(by_default, np.inf, offered_mw)


def _check_online(run: Run, ranges: Ranges, sign: int, reserve_mw: Array) -> None:
    """Reserves share headroom and ramp with energy, and with the previous interval's flexible ramp award."""
    settings, mw, online = run.facts.settings.reserves, run.awards["mw"], run.awards["online"]
    require = partial(run.require, "reserves", "capacity_awards", run.names)
    way, holds = "upward" if sign > 0 else "downward", online & (reserve_mw > 0)
    frp_mw = np.zeros_like(mw)
    frp_mw[:, 1:] = run.awards["fru_mw" if sign > 0 else "frd_mw"][:, :-1]
    rated_mw, bid_mw = (ranges.highest_mw, ranges.most_mw) if sign > 0 else (ranges.lowest_mw, ranges.least_mw)
    room_mw = np.maximum(sign * (np.where(ranges.is_steered, rated_mw, bid_mw) - mw), 0)
    require(reserve_mw + frp_mw - room_mw, f"{way} reserves are more than its headroom", where=holds)

    has_own_rate = ranges.is_staged | ranges.has_modes
    run.audit.skip("reserves", "ramp of multi-stage units and of minimum levels", int((holds & has_own_rate).sum()))
    holds &= ~has_own_rate
    response_mw = ranges.rampable_mw(sign, settings.response_min)
    require(reserve_mw - response_mw, f"{way} reserves are more than it can ramp in the response time", where=holds)
    taken_mw = settings.ramp_share * min(1, run.step_s / _QUARTER_S) * reserve_mw + frp_mw
    left_mw = np.maximum(ranges.rampable_mw(sign)[:, :-1] - sign * np.diff(mw - ranges.base_mw * online), 0)
    require(taken_mw[:, 1:] - left_mw, f"{way} reserves take ramp that its move uses", where=holds[:, 1:], first=1)


def _check_offline(run: Run, ranges: Ranges, award_mw: dict[str, Array]) -> None:
    left_min = run.facts.settings.reserves.response_min - np.array([*map(hottest_startup_min, run.resources)])[:, None]
    reached_mw = ranges.base_mw + rampable_mw(run, 1, ranges.base_mw, left_min)
    startup_mw = np.maximum(ranges.column("startup_limit_mw"), ranges.lower_mw)
    reached_mw = np.fmin(np.minimum(reached_mw, ranges.highest_mw), np.where(ranges.is_steered, np.nan, startup_mw))
    for product, mw in award_mw.items():
        most_mw = np.where((left_min >= 0) & (product == "non_spinning"), reached_mw, 0)
        why, where = f"{product} is more than it can give from offline", ~run.awards["online"] & (mw > 0)
        run.require("reserves", "capacity_awards", run.names, mw - most_mw, why, where=where)


def _check_requirements(run: Run, award_mw: dict[str, Array]) -> None:
    """requirement = procured + short, where what a better product has to spare counts as procured."""
    bus_areas = np.array([bus.area for bus in run.facts.network.buses] if run.facts.network else [], object)
    areas = [*sorted(set(bus_areas)), SYSTEM]
    has_bus = np.array([(bus_areas == area) | (area == SYSTEM) for area in areas])
    has_resource = has_bus[:, [run.bus_position[one.bus] for one in run.resources]]
    require = partial(run.require, "reserves", "capacity_prices", areas, tolerance=FLOW_TOLERANCE_MW)
    for cascade in RESERVE_CASCADES.values():
        spare_mw = np.zeros(1)
        for product in cascade:
            required_mw, procured_mw, short_mw, price = _published(run, areas, product)
            is_listed, awarded_mw = np.isfinite(required_mw), has_resource @ award_mw[product]
            require(np.abs(procured_mw - awarded_mw), f"{product}: procured_mw is not its awards", where=is_listed)
            asked_mw = _asked_mw(run, areas, product, has_bus @ run.prices["load_mw"])
            why = f"{product}: requirement_mw is not the log's"
            require(np.abs(required_mw - asked_mw), why, where=np.isfinite(price))
            spare_mw = spare_mw + awarded_mw - np.nan_to_num(required_mw)
            why = f"{product}: short_mw is not the requirement less what was procured"
            require(np.abs(short_mw - np.maximum(-spare_mw, 0)), why, where=is_listed)
            spare_mw = np.maximum(spare_mw, 0)


def _published(run: Run, areas: list[str], product: str) -> Array:
    """The requirement, procured MW, short MW and price, each `[area, interval]`, with NaN where there is no row."""
    columns = "requirement_mw", "procured_mw", "short_mw", "price"
    figures = np.full((len(columns), len(areas), len(run.edges_s) - 1), np.nan)
    for name, area, start_s, *values in run.rows("capacity_prices", "product", "area", "interval_start", *columns):
        if name == product and area in areas and run.edges_s[0] <= start_s < run.edges_s[-1]:
            figures[:, areas.index(area), int(start_s - run.edges_s[0]) // run.step_s] = values
    return figures


def _asked_mw(run: Run, areas: list[str], product: str, load_mw: Array) -> Array:
    """An event that names the run wins over one that does not, and both over a share of load."""
    load_share = run.facts.settings.reserves.load_share
    has_share = np.array([(area == SYSTEM) != (product in load_share.by_area) for area in areas])[:, None]
    asked_mw = np.maximum(load_mw, 0) * getattr(load_share, product) * has_share
    for row, area in enumerate(areas):
        for named in (str(None), run.kind):
            for t, given in enumerate(
                run.facts.in_force(run.edges_s[:-1], "capacity_requirement", area, product, named)
            ):
                if given:
                    asked_mw[row, t] = given.mw
    return asked_mw
