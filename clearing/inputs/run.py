"""All that one run needs to know."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from clearing.core.arrays import Floats, sum_by
from clearing.core.horizon import Horizon
from clearing.inputs.commitment import CommitmentInputs
from clearing.inputs.fleet import Fleet
from clearing.inputs.network import NetworkInputs
from clearing.inputs.roster import Roster
from clearing.network.grid import Grid
from clearing.state.operating import SettledFlows
from clearing.state.sufficiency import Verdicts
from schemas.events import Outage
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
    settled_flows: SettledFlows | None = None
    may_cut_self_schedules: bool = False
    cut_resources: tuple[str, ...] = ()
    """Those that start below their self-schedule, because an earlier run cut it."""
    outages: tuple[Outage, ...] = ()
    """All that were known to the run. The limits above hold their effects."""
    memo: dict[Any, Any] = field(default_factory=dict, compare=False)
    """A place for what follows from these inputs, where several features need it."""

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
