"""What the result tables say as metrics. The live service and the backfill both go by these definitions.

No label holds a resource or an event's id, a bus only if it is watched, and only so many aggregates.
"""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from schemas.base import SYSTEM
from schemas.divergence import COMPONENTS
from schemas.results import Block


class Metric(NamedTuple):
    name: str
    meaning: str
    labels: tuple[str, ...]

    @property
    def is_counter(self) -> bool:
        return self.name.endswith("_total")


class Reading(NamedTuple):
    """A gauge's value in an interval, or what a counter gains in it."""

    metric: Metric
    labels: tuple[str, ...]
    interval_start_s: int
    value: float


METRICS: list[Metric] = []


def _metric(name: str, meaning: str, *labels: str) -> Metric:
    METRICS.append(Metric(f"flexreplay_{name}", meaning, ("market", *labels)))
    return METRICS[-1]


_OF_RAMP = ("run", "area", "direction")

RUNS = _metric("runs_total", "Runs published.", "run", "status")
GAP = _metric("gap_ratio", "The run's optimality gap.", "run")
ALERTS = _metric("alerts_total", "Alerts published.", "kind", "severity")
PRICED_INTERVAL = _metric("priced_interval_seconds", "The start of the binding interval that was priced.", "run")
PRICE = _metric("lmp_dollars_per_mwh", "An area's binding price, weighted by load.", "run", "area")
BUS_PRICE = _metric("bus_lmp_dollars_per_mwh", "A watched bus's binding price.", "run", "bus")
AGGREGATE_PRICE = _metric("aggregate_lmp_dollars_per_mwh", "An aggregate's binding price.", "run", "location")
AGGREGATE_COMPONENT = _metric(
    "aggregate_component_dollars_per_mwh",
    "A component of an aggregate's binding price.",
    "run",
    "location",
    "component",
)
MOST_AGGREGATES = 50
"""The first so many of a network have series. Others have them if they are watched."""
RAMP = {
    "requirement_mw": _metric("ramp_requirement_mw", "The binding ramp requirement.", *_OF_RAMP),
    "effective_mw": _metric("ramp_effective_mw", "The binding effective ramp requirement.", *_OF_RAMP),
    "procured_mw": _metric("ramp_procured_mw", "Ramp awarded in the binding interval.", *_OF_RAMP),
    "relaxed_mw": _metric("ramp_relaxed_mw", "Required ramp that was not bought.", *_OF_RAMP),
    "stranded_mw": _metric("ramp_stranded_mw", "Awarded ramp that could not be delivered.", *_OF_RAMP),
    "price": _metric("ramp_price_dollars_per_mwh", "The ramp price of an area's own constraints.", *_OF_RAMP),
    "earned_price": _metric("ramp_earned_price_dollars_per_mwh", "The ramp price that its resources earn.", *_OF_RAMP),
    "highest_price": _metric("ramp_highest_price_dollars_per_mwh", "The highest ramp price at a bus.", *_OF_RAMP),
}
DEPLOYED = _metric("ramp_deployed_mw", "Awarded ramp that the dispatch then used.", *_OF_RAMP)
UNNEEDED = _metric("ramp_unneeded_mw", "Awarded ramp that the dispatch did not need.", *_OF_RAMP)
UNDELIVERED = _metric("ramp_undelivered_mw", "Awarded ramp that was needed, and did not come.", *_OF_RAMP, "driver")
DRIVERS = ("congestion", "economics", "resource")
# Counters, since published prices come in any order and at any time. A mean is one's increase over another's.
COMPARED_PRICES = _metric("divergence_prices_total", "Published prices matched with ours.", "run")
COMPARED_INTERVALS = _metric("divergence_intervals_total", "Intervals with a matched price.", "run")
ABOVE = _metric("divergence_above_dollars_per_mwh_total", "The sum of the errors where ours is higher.", "run")
BELOW = _metric("divergence_below_dollars_per_mwh_total", "The sum of their sizes where ours is lower.", "run")
APART = _metric("divergence_apart_total", "Matched prices that are in a lasting divergence.", "run")
REVISIONS = _metric("divergence_revisions_total", "Published prices that changed after they were matched.", "run")
DIVERGENCE = (COMPARED_PRICES, COMPARED_INTERVALS, ABOVE, BELOW, APART, REVISIONS)
COMPARED_COMPONENTS = _metric("divergence_components_total", "Published components matched.", "run", "component")
COMPONENT_ERROR = _metric(
    "divergence_component_error_dollars_per_mwh_total", "The sum of the sizes of their errors.", "run", "component"
)


def _runs(block: Block, _: Collection[str]) -> Iterator[Reading]:
    columns = block.columns
    for start_s, status, gap in zip(columns["interval_start"].tolist(), columns["status"], columns["gap"], strict=True):
        yield Reading(RUNS, (block.market, block.run, status), start_s, 1)
        if not np.isnan(gap):
            yield Reading(GAP, (block.market, block.run), start_s, gap)


def _alerts(block: Block, _: Collection[str]) -> Iterator[Reading]:
    for start_s, *labels in zip(*(block.columns[name].tolist() for name in COLUMNS["alerts"]), strict=True):
        yield Reading(ALERTS, (block.market, *labels), start_s, 1)


def _prices(block: Block, watched_buses: Collection[str]) -> Iterator[Reading]:
    columns, of_run = block.columns, (block.market, block.run)
    for start_s in np.unique(columns["interval_start"][columns["binding"]]).tolist():
        rows = columns["binding"] & (columns["interval_start"] == start_s)
        buses, areas, prices, loads = (columns[name][rows] for name in ("bus", "area", "lmp", "load_mw"))
        yield Reading(PRICED_INTERVAL, of_run, start_s, start_s)
        for area in sorted(set(areas)):
            inside = areas == area
            weights = np.maximum(loads[inside], 0)
            price = np.average(prices[inside], weights=weights if weights.sum() > 0 else None)
            yield Reading(PRICE, (*of_run, area), start_s, price)
        if watched_buses:
            for bus, price in zip(buses, prices.tolist(), strict=True):
                if bus in watched_buses:
                    yield Reading(BUS_PRICE, (*of_run, bus), start_s, price)


def _aggregate_prices(block: Block, watched: Collection[str]) -> Iterator[Reading]:
    columns = block.columns
    for start_s in np.unique(columns["interval_start"][columns["binding"]]).tolist():
        for rank, row in enumerate(np.flatnonzero(columns["binding"] & (columns["interval_start"] == start_s))):
            if rank < MOST_AGGREGATES or columns["location"][row] in watched:
                labels = block.market, block.run, columns["location"][row]
                yield Reading(AGGREGATE_PRICE, labels, start_s, columns["lmp"][row])
                for name in COMPONENTS:
                    yield Reading(AGGREGATE_COMPONENT, (*labels, name), start_s, columns[name][row])


def _ramp(block: Block, _: Collection[str]) -> Iterator[Reading]:
    columns = block.columns
    for row in np.flatnonzero(columns["binding"]):
        labels = block.market, block.run, columns["area"][row], columns["direction"][row]
        for name, metric in RAMP.items():
            if name in columns and not np.isnan(columns[name][row]):  # earlier results lack some columns
                yield Reading(metric, labels, int(columns["interval_start"][row]), columns[name][row])


def _deployment(block: Block, _: Collection[str]) -> Iterator[Reading]:
    columns = block.columns
    for start_s, direction in sorted(set(zip(columns["interval_start"].tolist(), columns["direction"], strict=True))):
        held = (columns["interval_start"] == start_s) & (columns["direction"] == direction)
        by_area = {area: held & (columns["area"] == area) for area in sorted(set(columns["area"][held]))}
        for area, rows in (by_area | {SYSTEM: held}).items():
            labels = block.market, block.run, area, direction
            yield Reading(DEPLOYED, labels, start_s, columns["deployed_mw"][rows].sum())
            yield Reading(UNNEEDED, labels, start_s, columns["unneeded_mw"][rows].sum())
            for driver in DRIVERS:
                yield Reading(UNDELIVERED, (*labels, driver), start_s, columns[f"{driver}_mw"][rows].sum())


def _divergence(block: Block, _: Collection[str]) -> Iterator[Reading]:
    """A counter cannot take an error back, so errors are those of prices as first matched."""
    columns = block.columns
    is_new = columns["revision"] == 0
    gains = {
        COMPARED_PRICES: is_new,
        COMPARED_INTERVALS: columns["first_of_interval"],
        ABOVE: np.maximum(columns["error"], 0) * is_new,
        BELOW: np.maximum(-columns["error"], 0) * is_new,
        APART: columns["stays_apart"],
        REVISIONS: ~is_new,
    }
    for start_s in np.unique(columns["interval_start"]).tolist():
        rows = columns["interval_start"] == start_s
        for metric, gain in gains.items():
            yield Reading(metric, (block.market, block.run), start_s, float(gain[rows].sum()))
        for name in COMPONENTS:
            errors = columns.get(f"{name}_error", np.full(len(block), np.nan))[rows & is_new]
            if len(errors := errors[~np.isnan(errors)]):
                yield Reading(COMPARED_COMPONENTS, (block.market, block.run, name), start_s, len(errors))
                yield Reading(COMPONENT_ERROR, (block.market, block.run, name), start_s, float(np.abs(errors).sum()))


_READERS: dict[str, Callable[[Block, Collection[str]], Iterator[Reading]]] = {
    "runs": _runs,
    "alerts": _alerts,
    "prices": _prices,
    "aggregate_prices": _aggregate_prices,
    "ramp": _ramp,
    "deployment": _deployment,
    "divergence": _divergence,
}
COLUMNS = {
    "runs": ("interval_start", "status", "gap"),
    "alerts": ("interval_start", "kind", "severity"),
    "prices": ("interval_start", "binding", "bus", "area", "lmp", "load_mw"),
    "aggregate_prices": ("interval_start", "binding", "location", "lmp", *COMPONENTS),
    "ramp": ("interval_start", "binding", "area", "direction", *RAMP),
    "deployment": ("interval_start", "area", "direction", "deployed_mw", "unneeded_mw", *(f"{d}_mw" for d in DRIVERS)),
    "divergence": (
        *("interval_start", "error", "revision", "first_of_interval", "stays_apart"),
        *(f"{name}_error" for name in COMPONENTS),
    ),
}
"""The tables that metrics are drawn from, and the columns that they need."""


def readings(block: Block, watched_buses: Collection[str] = ()) -> Iterator[Reading]:
    """The day-ahead market is only counted: its prices are not those of the present."""
    if block.table in _READERS and (block.run != "DAM" or block.table in ("runs", "alerts", "divergence")):
        yield from _READERS[block.table](block, watched_buses)
