"""All that one run needs to know."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clearing.core.arrays import Floats, sum_by
from clearing.core.horizon import Horizon
from clearing.hooks.feature import Feature
from clearing.inputs.commitment import CommitmentInputs, gather_commitment
from clearing.inputs.fleet import Fleet, gather_fleet
from clearing.inputs.load import gather_load
from clearing.inputs.network import NetworkInputs, gather_network
from clearing.inputs.roster import Roster
from clearing.inputs.situation import Situation
from clearing.network.grid import Grid
from clearing.state.operating import SettledFlows
from clearing.state.sufficiency import Verdicts
from schemas.settings import Settings

NET_LOAD_SIGNS = np.array([1.0, -1.0, -1.0])
"""Net load is load - wind - solar; arrays of its components keep that order."""


@dataclass(frozen=True)
class RunInputs:
    settings: Settings
    horizon: Horizon
    network: NetworkInputs
    load_mw: Floats
    demand_mw: Floats
    """What a run must serve: the load forecast, and whatever features add to it."""
    fleet: Fleet
    commitment: CommitmentInputs
    verdicts: Verdicts
    features: tuple[Feature, ...]
    settled_flows: SettledFlows | None = None

    @property
    def grid(self) -> Grid:
        return self.network.grid

    @property
    def roster(self) -> Roster:
        return self.fleet.roster

    @cached_property
    def bus_components_mw(self) -> Floats:
        """Forecast load, wind and solar, `[component, bus, interval]`."""
        roster, forecast_mw = self.roster, np.nan_to_num(self.fleet.forecast_mw)
        wind_mw, solar_mw = (
            sum_by(roster.bus[kind], forecast_mw[kind], len(self.load_mw)) for kind in (roster.is_wind, roster.is_solar)
        )
        return np.stack((self.load_mw, wind_mw, solar_mw))

    @cached_property
    def area_components_mw(self) -> Floats:
        """The same by area, `[component, area, interval]`."""
        return np.stack([sum_by(self.grid.area_of_bus, mw, len(self.grid.areas)) for mw in self.bus_components_mw])

    @cached_property
    def net_load_mw(self) -> Floats:
        return (self.area_components_mw.sum(axis=1) * NET_LOAD_SIGNS[:, None]).sum(axis=0)


def gather_inputs(situation: Situation, kinds: Iterable[type[Feature]]) -> RunInputs:
    book, grid, state, settings = situation.book, situation.grid, situation.state, situation.settings
    horizon, load_mw = gather_load(book, grid, situation.horizon)
    situation = replace(situation, horizon=horizon)
    features = tuple(kind(situation) for kind in kinds if kind.applies(situation))
    fleet, demand_mw = gather_fleet(book, situation.roster, horizon), load_mw
    for feature in features:
        fleet, demand_mw = feature.limit(fleet), demand_mw + feature.added_demand_mw(load_mw)
    commitment = gather_commitment(fleet, book, state, horizon, settings)
    network, verdicts = gather_network(book, grid, horizon, settings), state.sufficiency.verdicts(grid, horizon)
    flows = state.settled_flows.get(horizon.run)
    return RunInputs(settings, horizon, network, load_mw, demand_mw, fleet, commitment, verdicts, features, flows)
