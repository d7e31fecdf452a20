"""Which price is asked about."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from clearing.core.arrays import Floats
from clearing.inputs.run import RunInputs
from flexreplay.interval_option import moment_of
from schemas.base import SYSTEM, suggestion
from streams.errors import InputError

_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Question:
    time_s: float
    run: str
    bus: str | None
    area: str | None
    ramp: str | None
    market: str | None
    aggregate: str | None = None

    @classmethod
    def checked(
        cls,
        interval: datetime | str,
        run: str,
        bus: str | None,
        area: str | None,
        ramp: str | None,
        market: str | None,
        aggregate: str | None = None,
    ) -> "Question":
        if [bus, area, aggregate].count(None) != 2:
            raise InputError(f"give either --bus or --area, or else --aggregate; --area {SYSTEM} is all buses")
        require_known("run", run.upper(), ["RTD", "FMM", "DAM"])
        if ramp is not None:
            require_known("ramp direction", ramp := ramp.lower(), ["up", "down"])
        return cls(moment_of(interval).timestamp(), run.upper(), bus, area, ramp, market, aggregate)

    def require_place(self, buses: Collection[str], areas: Collection[str], aggregates: Collection[str] = ()) -> None:
        if self.aggregate is not None:
            require_known("aggregate", self.aggregate, aggregates)
        elif (name := self.bus or self.area) in aggregates and name not in buses and name not in areas:
            raise InputError(f"{name!r} is a trading hub or load aggregation point; use --aggregate")
        elif self.bus is not None:
            if self.bus in areas and self.bus not in buses:
                raise InputError(f"{self.bus!r} is an area, not a bus; use --area")
            require_known("bus", self.bus, buses)
        elif self.area is not None:
            require_known("area", self.area, [*areas, SYSTEM])

    def weights(self, inputs: RunInputs, t: int) -> Floats:
        """By bus. A negative load counts as none, and with no load at all the buses count alike."""
        grid = inputs.grid
        self.require_place(grid.buses.tolist(), grid.areas.tolist(), aggregates := grid.aggregates.ids.tolist())
        if self.aggregate is not None:
            return np.asarray(grid.aggregates.weights[[aggregates.index(self.aggregate)]].toarray()[0])
        in_area = (grid.areas[grid.area_of_bus] == self.area) | (self.area == SYSTEM)
        inside = in_area if self.bus is None else grid.buses == self.bus
        load_mw = np.maximum(inputs.load_mw[:, t], 0) * inside
        weight = load_mw if load_mw.any() else 1.0 * inside
        return np.asarray(weight / weight.sum())


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        names = sorted(known)
        more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
        listed = ", ".join(names[:_NAMES_SHOWN]) + more
        raise InputError(f"unknown {kind} {name!r}{suggestion(name, names) or '.'} There are: {listed or 'none'}")
