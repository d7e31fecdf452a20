"""A run's prices by location, as they wait for published ones."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import orjson

from clearing.core.arrays import Floats
from clearing.core.blocks import rounded
from clearing.core.horizon import FMM_STEP_S, HOUR_S, RTD_STEP_S, Horizon, past_the_hour_s
from clearing.hooks.cleared import Cleared
from clearing.network.grid import Grid
from clearing.products.capacity.requirements import area_means
from clearing.results.tables import aggregate_prices
from schemas.base import SYSTEM, PricedRun
from schemas.divergence import COMPONENTS
from schemas.settings import Settings, time_zone

STEP_S: dict[PricedRun, int] = {"RTD": RTD_STEP_S, "FMM": FMM_STEP_S, "HASP": FMM_STEP_S, "DAM": HOUR_S}


@dataclass(frozen=True)
class Places:
    """The locations of one network."""

    buses: list[str]
    areas: list[str]
    has_one_price: bool
    aggregates: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, grid: Grid) -> "Places":
        has_limits = any(map(len, (grid.branches, grid.dc_lines, grid.transfers)))
        has_one_price = len(grid.buses) == 1 or not has_limits
        return cls(grid.buses.tolist(), grid.areas.tolist(), has_one_price, grid.aggregates.ids.tolist())

    @cached_property
    def saved(self) -> bytes:
        return orjson.dumps(
            [self.buses, self.areas, self.has_one_price, *([self.aggregates] if self.aggregates else [])]
        )

    @cached_property
    def id(self) -> str:
        return hashlib.sha256(self.saved).hexdigest()[:12]

    @cached_property
    def bus_position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.buses)}

    @cached_property
    def area_position(self) -> dict[str, int]:
        """SYSTEM comes last."""
        return {name: position for position, name in enumerate([*self.areas, SYSTEM])}

    @cached_property
    def aggregate_position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.aggregates)}

    def name_for(self, location: str) -> str | None:
        """The bus, area, aggregate or SYSTEM whose price stands for a published location, or None if there is none."""
        if location in self.bus_position or location in self.area_position or location in self.aggregate_position:
            return location
        return SYSTEM if self.has_one_price else None


@dataclass(slots=True)
class OurPrices:
    """Our locational marginal prices (LMP) of one interval."""

    run_at_s: int
    places: Places
    area_lmp: Floats
    bus_lmp: Floats | None
    kept_bus_lmp: dict[str, float] = field(default_factory=dict)
    """What is left of `bus_lmp` after `keep_only`."""
    at_aggregates: Floats | None = None
    """`[aggregate, column]`: the LMP, and then its `COMPONENTS`."""

    def at(self, location: str) -> float | None:
        """Our price for a location. If a bus and an area share the name, it is the bus's."""
        if (name := self.places.name_for(location)) is None:
            return None
        if (prices := self._of_aggregate(name)) is not None:
            return prices[0]
        if (bus := self.places.bus_position.get(name)) is None:
            return float(self.area_lmp[self.places.area_position[name]])
        return self.kept_bus_lmp.get(name) if self.bus_lmp is None else float(self.bus_lmp[bus])

    def components_at(self, location: str) -> list[float] | None:
        """Our `COMPONENTS` of the price, which are kept only for aggregates."""
        prices = self._of_aggregate(location)
        return None if prices is None else prices[1:]

    def _of_aggregate(self, name: str) -> list[float] | None:
        position = self.places.aggregate_position.get(name)
        return None if position is None or self.at_aggregates is None else self.at_aggregates[position].tolist()

    def keep_only(self, locations: Collection[str]) -> None:
        if self.bus_lmp is not None:
            position = self.places.bus_position
            self.kept_bus_lmp = {name: float(self.bus_lmp[position[name]]) for name in locations if name in position}
            self.bus_lmp = None


def our_prices(cleared: Cleared, places: Places) -> Iterator[tuple[PricedRun, int, OurPrices]]:
    """A run's prices, each with the run and interval start that a published price must have to match it."""
    inputs, horizon, grid = cleared.inputs, cleared.inputs.horizon, cleared.inputs.grid
    wanted = list(_compared_intervals(horizon, inputs.settings))
    intervals = [interval for _, interval in wanted]
    lmp = rounded(cleared.prices.lmp[:, intervals])
    area_lmp, columns = area_means(grid, lmp, inputs.load_mw[:, intervals]), defaultdict(list)
    by_aggregate = None
    if grid.aggregates:
        published = aggregate_prices(cleared)
        by_aggregate = np.stack([published[name][:, intervals] for name in ("lmp", *COMPONENTS)], axis=1)
    for column, (run, interval) in enumerate(wanted):
        # Published day-ahead prices are hourly, so a 15-minute run gives the mean of each hour.
        columns[run, horizon.bid_times_s[interval]].append(column)
    for (run, start_s), own in columns.items():
        area_mean, bus_mean = (rounded(prices[:, own].mean(axis=1)) for prices in (area_lmp, lmp))
        at_aggregates = None if by_aggregate is None else rounded(by_aggregate[:, :, own].mean(axis=2))
        yield run, start_s, OurPrices(horizon.run_at_s, places, area_mean, bus_mean, at_aggregates=at_aggregates)


def _compared_intervals(horizon: Horizon, settings: Settings) -> Iterator[tuple[PricedRun, int]]:
    yield from ((horizon.run, t) for t in horizon.binding_intervals)
    hour_s = horizon.binding_start_s + settings.operations.hasp_quarters * FMM_STEP_S
    if horizon.run == "FMM" and not past_the_hour_s(hour_s, time_zone(settings.timezone)):
        hour = horizon.touched(hour_s, hour_s + HOUR_S)
        yield from (("HASP", interval) for interval in range(hour.start, hour.stop))
