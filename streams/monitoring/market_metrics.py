"""What the result tables say as metrics. The live service and the backfill both go by these definitions.

No label holds a resource or an event's id, a bus only if it is watched, and only so many areas, aggregates and
constraints. So a run gives a bounded number of readings, whatever its network.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
MOST_AREAS = 100
"""The first so many by name have series, as have SYSTEM and those that are watched."""
MOST_CONSTRAINTS = 20
"""Those with the highest shadow prices have series, and for each kind of alert those that block the most."""
AHEAD_MIN = (5, 15, 30, 45, 60, 120)
"""The advisory intervals that have series start this long after the binding one."""
ADVISORY_PRICE = _metric("advisory_lmp_dollars_per_mwh", "An area's advisory price.", "run", "area", "ahead_min")
ADVISORY_AGGREGATE_PRICE = _metric(
    "advisory_aggregate_lmp_dollars_per_mwh", "An aggregate's advisory price.", "run", "location", "ahead_min"
)
_OF_A_LOCATION = ("run", "location")
PUBLISHED_PRICE = _metric("published_lmp_dollars_per_mwh", "The latest published price that met ours.", *_OF_A_LOCATION)
COMPARED_PRICE = _metric("compared_lmp_dollars_per_mwh", "Our price for the same interval.", *_OF_A_LOCATION)
COMPARED_INTERVAL = _metric("compared_interval_seconds", "The start of that interval.", *_OF_A_LOCATION)
PAIRED = (PUBLISHED_PRICE, COMPARED_PRICE, COMPARED_INTERVAL)
_OF_A_CONSTRAINT = ("run", "constraint", "scenario")
BINDING_CONSTRAINTS = _metric("binding_constraints", "Constraints that bind, once for each scenario.", "run")
CONSTRAINT = {
    "shadow_price": _metric("constraint_shadow_price_dollars_per_mwh", "Its shadow price.", *_OF_A_CONSTRAINT),
    "flow_mw": _metric("constraint_flow_mw", "The flow on a binding constraint.", *_OF_A_CONSTRAINT),
    "limit_mw": _metric("constraint_limit_mw", "The limit of a binding constraint.", *_OF_A_CONSTRAINT),
}
DELIVERABILITY_ALERTS = ("undeliverable_ramp", "ramp_behind_constraint", "undeliverable_capacity")
BLOCKED = _metric("blocked_mw", "The MW of a run's largest alert about a constraint.", "run", "kind", "constraint")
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
    largest: dict[str, dict[str, tuple[float, int]]] = {kind: {} for kind in DELIVERABILITY_ALERTS}
    rows = zip(*(block.columns[name].tolist() for name in COLUMNS["alerts"]), strict=True)
    for start_s, kind, severity, subject, mw in rows:
        yield Reading(ALERTS, (block.market, kind, severity), start_s, 1)
        if kind in largest and mw > largest[kind].get(subject, (0, 0))[0]:
            largest[kind][subject] = mw, start_s
    for kind, by_constraint in largest.items():
        for constraint in sorted(by_constraint, key=by_constraint.__getitem__, reverse=True)[:MOST_CONSTRAINTS]:
            mw, start_s = by_constraint[constraint]
            yield Reading(BLOCKED, (block.market, block.run, kind, constraint), start_s, mw)


def _shown_areas(areas: NDArray[Any], watched: Collection[str]) -> list[str]:
    named = sorted(set(areas) - {SYSTEM})
    return named[:MOST_AREAS] + [area for area in named[MOST_AREAS:] if area in watched]


def _binding_intervals(block: Block) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Yield each one's start and rows."""
    starts_s, binding = block.columns["interval_start"], block.columns["binding"]
    for start_s in np.unique(starts_s[binding]).tolist():
        yield start_s, np.flatnonzero(binding & (starts_s == start_s))


def _advisory_intervals(block: Block, binding_start_s: int) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Yield the label `ahead_min` and the rows of each one that has series."""
    ahead_s = np.where(block.columns["binding"], 0, block.columns["interval_start"] - binding_start_s)
    for ahead_min in AHEAD_MIN:
        if len(rows := np.flatnonzero(ahead_s == 60 * ahead_min)):
            yield str(ahead_min), rows


def _area_prices(block: Block, rows: NDArray[np.intp], watched: Collection[str]) -> Iterator[tuple[str, float]]:
    areas, prices, loads_mw = (block.columns[name][rows] for name in ("area", "lmp", "load_mw"))
    for area in _shown_areas(areas, watched):
        inside = areas == area
        weights = np.maximum(loads_mw[inside], 0)
        total_mw = weights.sum()
        yield area, (prices[inside] * weights).sum() / total_mw if total_mw > 0 else prices[inside].mean()


def _prices(block: Block, watched: Collection[str]) -> Iterator[Reading]:
    columns, of_run = block.columns, (block.market, block.run)
    for start_s, rows in _binding_intervals(block):
        yield Reading(PRICED_INTERVAL, of_run, start_s, start_s)
        for area, price in _area_prices(block, rows, watched):
            yield Reading(PRICE, (*of_run, area), start_s, price)
        if watched:
            for bus, price in zip(columns["bus"][rows], columns["lmp"][rows].tolist(), strict=True):
                if bus in watched:
                    yield Reading(BUS_PRICE, (*of_run, bus), start_s, price)
        for ahead_min, advisory_rows in _advisory_intervals(block, start_s):
            for area, price in _area_prices(block, advisory_rows, watched):
                yield Reading(ADVISORY_PRICE, (*of_run, area, ahead_min), start_s, price)


def _aggregate_prices(block: Block, watched: Collection[str]) -> Iterator[Reading]:
    columns = block.columns

    def shown(rows: NDArray[np.intp]) -> Iterator[tuple[int, tuple[str, ...]]]:
        for rank, (row, location) in enumerate(zip(rows.tolist(), columns["location"][rows], strict=True)):
            if rank < MOST_AGGREGATES or location in watched:
                yield row, (block.market, block.run, location)

    for start_s, rows in _binding_intervals(block):
        for row, labels in shown(rows):
            yield Reading(AGGREGATE_PRICE, labels, start_s, columns["lmp"][row])
            for name in COMPONENTS:
                yield Reading(AGGREGATE_COMPONENT, (*labels, name), start_s, columns[name][row])
        for ahead_min, advisory_rows in _advisory_intervals(block, start_s):
            for row, labels in shown(advisory_rows):
                yield Reading(ADVISORY_AGGREGATE_PRICE, (*labels, ahead_min), start_s, columns["lmp"][row])


def _constraints(block: Block, _: Collection[str]) -> Iterator[Reading]:
    columns, of_run = block.columns, (block.market, block.run)
    for start_s, rows in _binding_intervals(block):
        dearest: dict[tuple[str, str], int] = {}
        for row in rows[np.argsort(-columns["shadow_price"][rows], kind="stable")].tolist():
            dearest.setdefault((columns["constraint"][row], columns["scenario"][row]), row)
        yield Reading(BINDING_CONSTRAINTS, of_run, start_s, len(dearest))
        for names, row in list(dearest.items())[:MOST_CONSTRAINTS]:
            for column, metric in CONSTRAINT.items():
                yield Reading(metric, (*of_run, *names), start_s, columns[column][row])


def _ramp(block: Block, watched: Collection[str]) -> Iterator[Reading]:
    columns, rows = block.columns, np.flatnonzero(block.columns["binding"])
    areas = {SYSTEM, *_shown_areas(columns["area"][rows], watched)}
    for row in (row for row in rows if columns["area"][row] in areas):
        labels = block.market, block.run, columns["area"][row], columns["direction"][row]
        for name, metric in RAMP.items():
            if name in columns and not np.isnan(columns[name][row]):  # earlier results lack some columns
                yield Reading(metric, labels, int(columns["interval_start"][row]), columns[name][row])


def _deployment(block: Block, watched: Collection[str]) -> Iterator[Reading]:
    columns = block.columns
    for start_s, direction in sorted(set(zip(columns["interval_start"].tolist(), columns["direction"], strict=True))):
        held = (columns["interval_start"] == start_s) & (columns["direction"] == direction)
        by_area = {area: held & (columns["area"] == area) for area in _shown_areas(columns["area"][held], watched)}
        for area, rows in (by_area | {SYSTEM: held}).items():
            labels = block.market, block.run, area, direction
            yield Reading(DEPLOYED, labels, start_s, columns["deployed_mw"][rows].sum())
            yield Reading(UNNEEDED, labels, start_s, columns["unneeded_mw"][rows].sum())
            for driver in DRIVERS:
                yield Reading(UNDELIVERED, (*labels, driver), start_s, columns[f"{driver}_mw"][rows].sum())


def _divergence(block: Block, watched: Collection[str]) -> Iterator[Reading]:
    yield from _errors(block)
    if block.run in ("FMM", "RTD"):
        yield from _paired_prices(block, watched)


def _paired_prices(block: Block, watched: Collection[str]) -> Iterator[Reading]:
    """Yield both prices at aggregates and watched locations. `PairedLocations` bounds them, since they come singly."""
    columns = block.columns
    at_aggregate = ~np.isnan(columns.get("energy", np.full(len(block), np.nan)))  # only there are components kept
    for row, location in enumerate(columns["location"]):
        if at_aggregate[row] or location in watched:
            labels, start_s = (block.market, block.run, location), int(columns["interval_start"][row])
            yield Reading(PUBLISHED_PRICE, labels, start_s, columns["published_lmp"][row])
            yield Reading(COMPARED_PRICE, labels, start_s, columns["lmp"][row])
            yield Reading(COMPARED_INTERVAL, labels, start_s, start_s)


class PairedLocations:
    """Admits the first `MOST_AGGREGATES` locations of a market and run that have a published price, and the watched."""

    def __init__(self, watched: Collection[str], shown: Iterable[Reading] = ()) -> None:
        self._watched = watched
        self._admitted: dict[tuple[str, ...], set[str]] = {}
        for reading in shown:
            self.admits(reading)

    def admits(self, reading: Reading) -> bool:
        admitted, location = self._admitted.setdefault(reading.labels[:2], set()), reading.labels[2]
        if location not in self._watched and len(admitted) < MOST_AGGREGATES:
            admitted.add(location)
        return location in admitted or location in self._watched


def _errors(block: Block) -> Iterator[Reading]:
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
    "constraints": _constraints,
    "ramp": _ramp,
    "deployment": _deployment,
    "divergence": _divergence,
}
COLUMNS = {
    "runs": ("interval_start", "status", "gap"),
    "alerts": ("interval_start", "kind", "severity", "subject", "mw"),
    "prices": ("interval_start", "binding", "bus", "area", "lmp", "load_mw"),
    "aggregate_prices": ("interval_start", "binding", "location", "lmp", *COMPONENTS),
    "constraints": ("interval_start", "binding", "constraint", "scenario", *CONSTRAINT),
    "ramp": ("interval_start", "binding", "area", "direction", *RAMP),
    "deployment": ("interval_start", "area", "direction", "deployed_mw", "unneeded_mw", *(f"{d}_mw" for d in DRIVERS)),
    "divergence": (
        *("interval_start", "error", "revision", "first_of_interval", "stays_apart"),
        *("location", "lmp", "published_lmp", "energy"),
        *(f"{name}_error" for name in COMPONENTS),
    ),
}
"""The tables that metrics are drawn from, and the columns that they need."""


def readings(block: Block, watched_buses: Collection[str] = ()) -> Iterator[Reading]:
    """Of the day-ahead market only counts and alerts are read: its prices are not those of the present."""
    if block.table in _READERS and (block.run != "DAM" or block.table in ("runs", "alerts", "divergence")):
        yield from _READERS[block.table](block, watched_buses)
