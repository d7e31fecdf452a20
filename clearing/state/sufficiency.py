"""The verdicts of the resource sufficiency evaluation (RSE), and the net exports that set a failing area's cap."""

from dataclasses import dataclass, field

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import FMM_STEP_S, Horizon
from clearing.network.grid import Grid


@dataclass(frozen=True)
class Failure:
    quarter_s: int
    area: str
    sign: int
    base_inward_mw: float
    """The area's base transfer, which is its net import in the upward test and its net export in the downward one."""


@dataclass
class SufficiencyRecord:
    failures: list[Failure] = field(default_factory=list)
    export_mw: dict[int, dict[str, float]] = field(default_factory=dict)
    """By quarter and area, the net export in the latest real-time run that covered it."""
    day_ahead_export_mw: dict[int, dict[str, float]] = field(default_factory=dict)
    tested_export_mw: dict[int, dict[str, float]] = field(default_factory=dict)
    """The net exports that the latest test of an hour started from. They stand in where no run covered the quarter."""

    def note_exports(self, horizon: Horizon, areas: list[str], export_mw: Floats) -> None:
        kept = self.day_ahead_export_mw if horizon.run == "DAM" else self.export_mw
        for t, by_area in enumerate(export_mw.T.tolist()[horizon.buffer :], start=horizon.buffer):
            start_s, end_s = horizon.starts_s[t], horizon.starts_s[t] + horizon.step_s
            # A quarter takes the five-minute interval at its middle.
            first_s = start_s + (FMM_STEP_S // 2 - start_s) % FMM_STEP_S
            for middle_s in range(first_s, end_s, FMM_STEP_S):
                kept[middle_s - FMM_STEP_S // 2] = dict(zip(areas, by_area, strict=True))

    def cap_mw(self, failure: Failure) -> float:
        """Return the looser of the base transfer and the previous quarter's. A cap never forces a flow."""
        export_mw = self.tested_export_mw | self.export_mw
        known_s = [quarter_s for quarter_s in export_mw if quarter_s < failure.quarter_s]
        previous_export_mw = export_mw[max(known_s)].get(failure.area, 0.0) if known_s else 0.0
        return max(failure.base_inward_mw, -failure.sign * previous_export_mw, 0.0)

    def verdicts(self, grid: Grid, horizon: Horizon) -> "Verdicts":
        cap_mw = {sign: np.full((len(grid.areas), horizon.intervals), np.inf) for sign in (1, -1)}
        for failure in self.failures if horizon.run != "DAM" and not horizon.is_test else ():
            if failure.area in grid.area_position:
                intervals = horizon.touched(failure.quarter_s, failure.quarter_s + FMM_STEP_S)
                cap_mw[failure.sign][grid.area_position[failure.area], intervals] = self.cap_mw(failure)
        return Verdicts(cap_mw)

    def forget_before(self, time_s: float) -> None:
        self.failures = [failure for failure in self.failures if failure.quarter_s >= time_s]
        for kept in (self.export_mw, self.day_ahead_export_mw, self.tested_export_mw):
            for quarter_s in [quarter_s for quarter_s in kept if quarter_s < time_s]:
                del kept[quarter_s]


@dataclass(frozen=True)
class Verdicts:
    """The RSE's outcome over one run's horizon. Each sign has an array `[area, interval]`."""

    cap_mw: dict[int, Floats]
    """The cap on net import (upward) or net export (downward). It is infinite for an area that passed."""

    def failed(self, sign: int) -> Flags:
        return np.isfinite(self.cap_mw[sign])
