"""What does not change from run to run about the resources, as arrays in order of id."""

from collections.abc import Iterable

import numpy as np

from clearing.core.arrays import Floats, Ints, texts
from clearing.network.grid import Grid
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
        self.ramp_mw_per_min = np.nan_to_num(self._numbers("ramp_mw_per_min"), nan=np.inf)
        self.startup_s = self._numbers("startup_min") * 60
        self.min_up_s = self._numbers("min_up_min") * 60
        self.min_off_s = np.maximum(self._numbers("min_down_min") * 60, self.startup_s)
        self.is_hourly = self._numbers("dispatch_min") == 60
        self.may_hold_ramp = (self._numbers("frp") > 0) & ~self.is_hourly
        self.is_staged = np.array([bool(resource.configurations) for resource in self.resources], dtype=bool)
        self.follows_rtd = self._numbers("dispatch_min") == 5

    def __len__(self) -> int:
        return len(self.names)

    def _numbers(self, field: str) -> Floats:
        return np.array([getattr(resource, field) for resource in self.resources], dtype=float)
