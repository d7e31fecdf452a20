"""A quick stand-in for the market: three zones by the hour, with no ramp rates and with commitment relaxed.

It gives the value of each day's stored energy and water, on which bids are built, and it is what `calibrate` fits.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from streams.sources.caiso import curves
from streams.sources.caiso.behaviour import Behaviour
from streams.sources.caiso.conditions import Conditions
from streams.sources.caiso.curves import Curve
from streams.sources.caiso.equilibrium import Lines, balancing_prices
from streams.sources.caiso.fleet import ZONES, Fleet, Zone
from streams.sources.caiso.gas_costs import GasCosts, gas_costs
from streams.sources.caiso.offered import TYPICAL_FLOW_MW, PathLimit
from streams.sources.caiso.series import Floats

_STORES = ("water", "charged", "stored")
# A run of this many hours has to repay a start.
_HOURS_A_START = {"gas_cc": 14, "gas_chp": 14, "gas_ct": 4, "gas_steam": 10}
# Flat offers are given a slope over this many $/MWh each way, so that the fit has something to follow.
_GAS_BLUR, _PATH_BLUR = 1.0, 0.25
_USUAL_HEAT_RATE = 7
_SHORTAGE_PRICES = (300.0, 1000.0)
_SURPLUS_PRICES = (-155.0, -150.0)


def path_limits(behaviour: Behaviour) -> tuple[PathLimit, PathLimit]:
    paths = behaviour.paths
    return (
        PathLimit("Path 15", "ZP26", "NP15", paths.path_15_north_mw, paths.path_15_south_mw),
        PathLimit("Path 26", "SP15", "ZP26", paths.path_26_north_mw, paths.path_26_south_mw),
    )


@dataclass(frozen=True)
class _Stretch:
    """A curve at its nodes, with a value for each hour or for each day."""

    label: str
    nodes: list[tuple[NDArray[np.intp], float]]
    from_mw: Floats | float
    to_mw: Floats | float
    from_price: Floats | float
    to_price: Floats | float


class StandIn:
    """The market of some days. Its nodes are each zone in each hour, then each zone's three stores on each day."""

    def __init__(
        self, fleet: Fleet, behaviour: Behaviour, conditions: Conditions, like: "StandIn | None" = None
    ) -> None:
        """`like` is a stand-in of the same fleet and days, from which the layout is borrowed to save time."""
        self.fleet, self.behaviour, self.conditions = fleet, behaviour, conditions
        self._hours, self._days = len(conditions.day), int(conditions.day[-1]) + 1
        self._first_hours = np.searchsorted(conditions.day, np.arange(self._days))
        self._day_of_node = np.concatenate(
            [np.tile(conditions.day, len(ZONES)), np.tile(np.arange(self._days), len(ZONES) * len(_STORES))]
        )
        self._stretches = [*map(self._at_nodes, self._curves()), *self._paths(), *self._cycles()]
        self._edges = np.cumsum([0, *(len(stretch.nodes[0][0]) for stretch in self._stretches)])
        self._from_mw = self._joined("from_mw")
        incidence = like.lines.incidence if like else self._incidence()
        self.lines: Lines = Lines(
            incidence=incidence,
            mw=self._joined("to_mw") - self._from_mw,
            from_price=self._joined("from_price"),
            to_price=self._joined("to_price"),
            need_mw=self._need_mw() - incidence.T @ self._from_mw,
        )

    def solve(self, start: Floats | None = None, flows_mw: Floats | None = None) -> Floats:
        """The price at every node. `flows_mw` fixes the paths' northward flows, as [path, hour], but for NaN."""
        lines = self.lines
        if flows_mw is not None:
            mw, fixed_mw = lines.mw.copy(), np.zeros(len(lines.mw))
            for span, flow_mw in zip(self._spans("path"), flows_mw, strict=True):
                is_free = np.isnan(flow_mw)
                mw[span], fixed_mw[span] = is_free * mw[span], np.nan_to_num(flow_mw - self._from_mw[span])
            lines = replace(lines, mw=mw, need_mw=lines.need_mw - lines.incidence.T @ fixed_mw)
        if start is None:
            start = _USUAL_HEAT_RATE * self.conditions.gas_price[self._first_hours][self._day_of_node]
        return balancing_prices(lines, self._day_of_node, start)

    def zone_prices(self, prices: Floats) -> Floats:
        """$/MWh as [zone, hour]."""
        return prices[: len(ZONES) * self._hours].reshape(len(ZONES), -1)

    def store_value(self, prices: Floats, store: str, zone: Zone) -> Floats:
        """What a MWh of the store is worth in each hour."""
        return prices[self._store_nodes(store, zone)[self.conditions.day]]

    def output_mw(self, prices: Floats, *labels: str) -> list[Floats]:
        """The output of each technology, or of `path`, as [curve, hour]."""
        mw = self._from_mw + self.lines.output_mw(prices)
        return [np.array([mw[span] for span in self._spans(label)]).reshape(-1, self._hours) for label in labels]

    def loss_spread_per_mw(self, path: PathLimit, price: Floats) -> Floats:
        """By how many $/MWh losses part a path's ends for each MW that it carries, where energy has this price."""
        shares: dict[str, float] = dict(self.behaviour.losses)
        return price * abs(shares[path.north] - shares[path.south]) / TYPICAL_FLOW_MW

    def _spans(self, label: str) -> list[slice]:
        return [slice(*self._edges[i : i + 2]) for i, stretch in enumerate(self._stretches) if stretch.label == label]

    def _curves(self) -> Iterator[Curve]:
        fleet, behaviour, conditions = self.fleet, self.behaviour, self.conditions
        for costs in gas_costs(fleet, behaviour, conditions):
            yield from _gas_curves(costs)
        yield from curves.trade_curves(behaviour, conditions)
        yield from curves.battery_curves(fleet, behaviour, conditions)
        yield from curves.hydro_curves(fleet, behaviour, conditions)
        yield from curves.renewable_curves(fleet, behaviour, conditions)
        for zone in ZONES:
            yield Curve("shortage", zone, 0, conditions.demand_mw, *_SHORTAGE_PRICES)
            yield Curve("surplus", zone, -conditions.demand_mw, 0, *_SURPLUS_PRICES)

    def _zone_nodes(self, zone: str) -> NDArray[np.intp]:
        return ZONES.index(zone) * self._hours + np.arange(self._hours)

    def _store_nodes(self, store: str, zone: Zone) -> NDArray[np.intp]:
        place = _STORES.index(store) * len(ZONES) + ZONES.index(zone)
        return len(ZONES) * self._hours + place * self._days + np.arange(self._days)

    def _at_nodes(self, curve: Curve) -> _Stretch:
        nodes = [(self._zone_nodes(curve.zone), 1.0)]
        if curve.store:
            nodes.append((self._store_nodes(curve.store, curve.zone)[self.conditions.day], -1.0))
        return _Stretch(curve.technology, nodes, curve.from_mw, curve.to_mw, curve.from_price, curve.to_price)

    def _paths(self) -> Iterator[_Stretch]:
        for path in path_limits(self.behaviour):
            nodes = [(self._zone_nodes(path.north), 1.0), (self._zone_nodes(path.south), -1.0)]
            least_mw, most_mw = -path.north_to_south_mw, path.south_to_north_mw
            per_mw = self.loss_spread_per_mw(path, _USUAL_HEAT_RATE * self.conditions.gas_price)
            yield _Stretch(
                "path", nodes, least_mw, most_mw, per_mw * least_mw - _PATH_BLUR, per_mw * most_mw + _PATH_BLUR
            )

    def _cycles(self) -> Iterator[_Stretch]:
        """What a battery charges in a day it discharges that day, less the loss, and ever deeper cycles cost more."""
        storage, first = self.behaviour.storage, self._first_hours
        for zone in ZONES:
            nodes = [
                (self._store_nodes("stored", zone), 1.0),
                (self._store_nodes("charged", zone), -1 / storage.efficiency),
            ]
            mwh = storage.cycled_share * self.fleet.shares.battery[zone] * self.conditions.battery_mwh[first]
            yield _Stretch("cycle", nodes, 0, mwh, 0, storage.cycle_cost * self.conditions.gas_price[first])

    def _need_mw(self) -> Floats:
        conditions, shares = self.conditions, self.fleet.shares
        need_mw = np.zeros(len(self._day_of_node))
        hydro_mwh = np.bincount(conditions.day, conditions.mean_hydro_mw)
        for zone in ZONES:
            must_take_mw = shares.must_take[zone] * conditions.must_take_mw
            need_mw[self._zone_nodes(zone)] = shares.load[zone] * conditions.demand_mw - must_take_mw
            need_mw[self._store_nodes("water", zone)] = -shares.hydro[zone] * hydro_mwh
        return need_mw

    def _joined(self, field: str) -> Floats:
        values = np.empty(self._edges[-1])
        for stretch, first, last in zip(self._stretches, self._edges, self._edges[1:], strict=False):
            values[first:last] = getattr(stretch, field)
        return values

    def _incidence(self) -> sparse.csr_array:
        rows, columns, weights = [], [], []
        for stretch, first in zip(self._stretches, self._edges, strict=False):
            for nodes, weight in stretch.nodes:
                rows.append(first + np.arange(len(nodes)))
                columns.append(nodes)
                weights.append(np.full(len(nodes), weight))
        places = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_array((np.concatenate(weights), places), shape=(self._edges[-1], len(self._day_of_node)))


def _gas_curves(costs: GasCosts) -> Iterator[Curve]:
    """A unit that is not held online runs once the price covers its least mean cost, start included."""
    half_mw, (lower, upper) = (costs.top_mw - costs.pmin_mw) / 2, costs.step_prices
    at_minimum = costs.pmin_mw * costs.min_load_price + costs.startup_cost / _HOURS_A_START[costs.technology]
    at_middle = at_minimum + half_mw * lower
    entry = np.minimum(at_middle / (costs.pmin_mw + half_mw), (at_middle + half_mw * upper) / costs.top_mw)
    zone, free = costs.unit.zone, 1 - costs.held
    yield Curve("gas", zone, costs.held * costs.pmin_mw, costs.pmin_mw, entry - _GAS_BLUR, entry + _GAS_BLUR)
    for step_price in (lower, upper):
        price = step_price + free * np.maximum(entry - step_price, 0)
        yield Curve("gas", zone, 0, half_mw, price - _GAS_BLUR, price + _GAS_BLUR)
