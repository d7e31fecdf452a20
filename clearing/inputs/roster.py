"""What does not change from run to run about the resources, as arrays in order of id."""

from collections.abc import Iterable

import numpy as np

from clearing.core.arrays import Floats, Ints, texts
from clearing.inputs.ramp import Ramp
from clearing.inputs.start_tiers import Tiers, notice_s
from clearing.network.grid import Grid
from clearing.state.status import LONG_AGO_S, UnitStatus
from schemas.events import Resource


class Roster:
    def __init__(self, resources: Iterable[Resource], grid: Grid) -> None:
        self.resources = sorted(resources, key=lambda resource: resource.id)
        self.names = [resource.id for resource in self.resources]
        self.ids = texts(self.names)
        self.position = {name: position for position, name in enumerate(self.names)}
        self.kind = texts(resource.kind for resource in self.resources)
        self.is_wind, self.is_solar = self.kind == "wind", self.kind == "solar"
        self.bus: Ints = np.array([grid.bus_position[resource.bus] for resource in self.resources], dtype=np.int64)
        self.area: Ints = grid.area_of_bus[self.bus]
        self.pmin_mw, self.pmax_mw = self._numbers("pmin_mw"), self._numbers("pmax_mw")
        self.base_mw = np.clip(0.0, self.pmin_mw, self.pmax_mw)
        """The output nearest zero: Pmin, for a generator. A start leads here, and minimum load cost pays for it."""
        self.ramp_per_min = Ramp.per_minute(self.resources)
        self.ramp_mw_per_min = np.array([max(*one.ramp_rates(1), *one.ramp_rates(-1)) for one in self.resources])
        """Its fastest rate, either way."""
        self.has_ramp_ranges = np.array([len(resource.ramp_ranges) > 1 for resource in self.resources], dtype=bool)
        self.startup_limit_mw = self._numbers("startup_limit_mw")
        self.shutdown_limit_mw = self._numbers("shutdown_limit_mw")
        """NaN where none is given."""
        self.has_switching_limit = ~np.isnan(self.startup_limit_mw) | ~np.isnan(self.shutdown_limit_mw)
        self.startup_times = Tiers.of([(one.hot_startup_times, one.startup_min) for one in self.resources], scale=60)
        self.startup_s = self.startup_times.value[:, 0]
        """That of the hottest start. `startup_s_for` gives that of a start at a given moment."""
        self.has_startup_tiers = self.startup_times.value[:, -1] > self.startup_s
        self.max_starts_per_day = np.nan_to_num(self._numbers("max_starts_per_day"), nan=np.inf)
        self.has_start_limit = self.max_starts_per_day < np.inf
        self.min_up_s = self._numbers("min_up_min") * 60
        self.min_off_s = np.maximum(self._numbers("min_down_min") * 60, self.startup_s)
        self.is_hourly = self._numbers("dispatch_min") == 60
        self.may_hold_ramp = (self._numbers("frp") > 0) & ~self.is_hourly
        self.is_staged = np.array([bool(resource.configurations) for resource in self.resources], dtype=bool)
        self.follows_rtd = self._numbers("dispatch_min") == 5

    def __len__(self) -> int:
        return len(self.names)

    def startup_s_for(self, unit: int, status: UnitStatus | None, start_s: float) -> float:
        """The start-up time of a start that has the unit online at `start_s`: how long before it must be ordered."""
        if not self.has_startup_tiers[unit]:
            return float(self.startup_s[unit])
        stopped_s = status.stopped_before_s(start_s) if status else LONG_AGO_S
        return float(notice_s(self.startup_times[unit], start_s - stopped_s))

    def startup_s_from(self, unit: int, status: UnitStatus | None, order_s: float) -> float:
        """The start-up time of a start that is ordered at `order_s`. A unit that is still online will be hot."""
        if not self.has_startup_tiers[unit]:
            return float(self.startup_s[unit])
        since_s, online = status.at(order_s) if status and status.switches else (LONG_AGO_S, False)
        return float(self.startup_times[unit].after(0.0 if online else order_s - since_s))

    def _numbers(self, field: str) -> Floats:
        return np.array([getattr(resource, field) for resource in self.resources], dtype=float)
