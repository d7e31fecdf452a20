"""Which price is asked about."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import datetime
from typing import get_args

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.horizon import Horizon
from clearing.inputs.run import RunInputs
from flexreplay.interval_option import moment_of
from schemas.base import SYSTEM, rfc3339, suggestion
from schemas.capacity import ReserveProduct
from schemas.settings import Settings, time_zone
from streams.errors import InputError

_NAMES_SHOWN = 12
_MOST_AHEAD_MIN = 7 * 1440


@dataclass(frozen=True)
class Question:
    time_s: float
    """A moment in the binding interval of the run in question."""
    run: str
    bus: str | None
    area: str | None
    ramp: str | None
    market: str | None
    aggregate: str | None = None
    reserve: str | None = None
    advisory_s: float | None = None
    """A moment in the interval in question, if an earlier run was chosen."""
    how_it_was_read: str = ""
    """For an error that names `time_s`, where that is not the time that was given."""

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
        reserve: str | None = None,
        settings: Callable[[], Settings] = Settings,
    ) -> "Question":
        if [bus, area, aggregate].count(None) != 2:
            raise InputError(f"give either --bus or --area, or else --aggregate; --area {SYSTEM} is all buses")
        require_known("run", run.upper(), ["RTD", "FMM", "DAM"])
        if ramp is not None:
            require_known("ramp direction", ramp := ramp.lower(), ["up", "down"])
        if reserve is not None:
            if ramp is not None:
                raise InputError("give either --ramp or --reserve")
            require_known("reserve", reserve := reserve.lower().replace("-", "_"), get_args(ReserveProduct))
        time_s, note = moment_of(interval, lambda: time_zone(settings().timezone)).timestamp(), ""
        if isinstance(interval, str) and datetime.fromisoformat(interval.strip().upper()).tzinfo is None:
            note = f"{interval} has no time zone, so it was read in the market's, {settings().timezone}"
        return cls(time_s, run.upper(), bus, area, ramp, market, aggregate, reserve, how_it_was_read=note)

    def of_earlier_run(
        self, ahead_min: float | None, run_at: datetime | str | None, settings: Callable[[], Settings]
    ) -> "Question":
        """The same question of the run that binds `ahead_min` earlier, or of the last to begin by `run_at`."""
        if ahead_min is not None and run_at is not None:
            raise InputError("give either --ahead or --run-at")
        if ahead_min is not None:
            if not 0 <= ahead_min <= _MOST_AHEAD_MIN:
                raise InputError(f"--ahead: {ahead_min:g} is not from 0 to {_MOST_AHEAD_MIN:,} minutes")
            time_s = self.time_s - ahead_min * 60
        elif run_at is None:
            return self
        elif self.run == "DAM":
            raise InputError("--run-at chooses an RTD or FMM run; for the day before's DAM run, use --ahead 1440")
        else:
            at_s = moment_of(run_at, lambda: time_zone(settings().timezone), "--run-at").timestamp()
            lead_min = settings().rtd.lead_min if self.run == "RTD" else settings().fmm.lead_min
            time_s = at_s // 60 * 60 + 59 + round(lead_min * 60)  # so that 15:07 finds the run of 15:07:30
        note = f"That is the binding interval of the run that {'--ahead' if run_at is None else '--run-at'} chooses"
        return replace(self, time_s=time_s, advisory_s=self.time_s, how_it_was_read=note)

    @property
    def sign(self) -> int:
        return -1 if self.ramp == "down" else 1

    def interval_in(self, horizon: Horizon) -> int:
        t = int(((self.advisory_s or self.time_s) - horizon.start_s) // horizon.step_s)
        if not horizon.buffer <= t < horizon.intervals:
            span = f"{rfc3339(horizon.binding_start_s)} to {rfc3339(horizon.end_s)}"
            raise InputError(f"the {self.run} run of {rfc3339(horizon.run_at_s)} has prices only for {span}")
        return t

    def requirement_counts(self, inputs: RunInputs, t: int) -> Floats:
        """How far each area's reserve price, and last the system's, enters the one in question."""
        grid = inputs.grid
        if self.area is not None:
            return np.asarray(1.0 * (np.array([*grid.areas, SYSTEM]) == self.area))
        return np.append(np.bincount(grid.area_of_bus, self.weights(inputs, t), len(grid.areas)), 1.0)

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
