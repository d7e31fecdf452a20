"""The state of charge (SOC) wins over self-schedules, schedules and ramp rates.

Before the solve, each storage resource is simulated through the horizon, charging or discharging ahead of the output
that it is held to. Its limits are relaxed only where that simulation could not keep them, and only as far as the output
that it found, so a feasible dispatch always exists. A ramp rate gives way as it does after a derate: the limit moves,
and output follows at once.
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, clip
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.ramp import Ramp
from clearing.resources.storage.stores import Stores


@dataclass(frozen=True)
class Walk:
    """The simulation. Arrays are `[resource, interval]`, or `[resource, 1]` for opening values and ratings."""

    stores: Stores
    lower_mw: Floats
    upper_mw: Floats
    inflow_mwh: Floats
    opening_mwh: Floats
    starting_mw: Floats
    ramp_mw: Floats | Ramp
    may_prepare: Flags
    """Whether it is sure to be online, to charge or discharge ahead of time."""
    step_h: float

    @property
    def _ramp(self) -> Ramp:
        return self.ramp_mw if isinstance(self.ramp_mw, Ramp) else Ramp.uniform(self.ramp_mw[:, 0])

    def limits(self) -> tuple[Floats, Floats, dict[int, Flags]]:
        """Lower and upper limits that can be kept, and by sign the moves that are beyond the ramp rate."""
        stores, level_mwh, mw = self.stores, self.opening_mwh, self.starting_mw
        lower_mw, upper_mw = self.lower_mw.copy(), self.upper_mw.copy()
        jumps = {sign: np.zeros(lower_mw.shape, dtype=bool) for sign in (1, -1)}
        ready_levels_mwh = self._ready_levels_mwh()
        for t in range(lower_mw.shape[1]):
            if t >= len(ready_levels_mwh) and not mw.any():
                break  # every resource is idle, and may stay so
            least_mwh, most_mwh = ready_levels_mwh[min(t, len(ready_levels_mwh) - 1)]
            now = np.s_[:, t : t + 1]
            idle_mwh = level_mwh + self.inflow_mwh[now]
            spare_mwh = np.maximum(level_mwh - most_mwh, 0) - np.maximum(least_mwh - idle_mwh, 0)
            wished_mw = self._braking_mw(stores.output_mw(spare_mwh / self.step_h)) * self.may_prepare
            slowest_mw, fastest_mw = self._within_ramp_mw(mw)
            mw = clip(clip(stores.raised_mw(wished_mw), slowest_mw, fastest_mw), lower_mw[now], upper_mw[now])
            mw = clip(mw, *stores.supported_mw(level_mwh, self.inflow_mwh[now], self.step_h))
            jumps[1][now], jumps[-1][now] = mw > fastest_mw + MW_TOLERANCE, mw < slowest_mw - MW_TOLERANCE
            lower_mw[now] = np.where(jumps[1][now], mw, np.minimum(lower_mw[now], mw))
            upper_mw[now] = np.where(jumps[-1][now], mw, np.maximum(upper_mw[now], mw))
            unspilled_mwh = idle_mwh - stores.drain_mw(mw) * self.step_h
            level_mwh = np.maximum(np.minimum(unspilled_mwh, most_mwh), unspilled_mwh - self.inflow_mwh[now])
        return lower_mw, upper_mw, jumps

    def _ready_levels_mwh(self) -> list[tuple[Floats, Floats]]:
        """For the end of each interval, the range of SOC from which later limits can be kept without preparing.

        The list ends once every resource could idle for good. Its last range, the whole capacity, holds from then on.
        """
        stores, mw, drains_mwh = self.stores, self.starting_mw, []
        may_idle = (self.lower_mw <= 0) & (self.upper_mw >= 0)
        for t in range(may_idle.shape[1]):
            now = np.s_[:, t : t + 1]
            mw = clip(clip(0, *self._within_ramp_mw(mw)), self.lower_mw[now], self.upper_mw[now])
            drains_mwh.append(stores.drain_mw(mw) * self.step_h)
            if not mw.any() and may_idle[:, t:].all():
                break
        levels = [(stores.least_mwh, stores.most_mwh)]
        for t in range(len(drains_mwh) - 1, 0, -1):
            least_mwh, most_mwh = (level_mwh + drains_mwh[t] for level_mwh in levels[-1])
            least_mwh = least_mwh - self.inflow_mwh[:, t : t + 1]
            levels.append((clip(least_mwh, *levels[0]), clip(most_mwh, *levels[0])))
        return levels[::-1]

    def _within_ramp_mw(self, before_mw: Floats) -> tuple[Floats, Floats]:
        stores = self.stores
        down_mw, up_mw = (self._ramp.reached_mw(sign, stores.beyond_minimum_mw(before_mw)) for sign in (-1, 1))
        down_mw += np.where(down_mw > 0, stores.min_generating_mw, -stores.min_pumping_mw)
        up_mw += np.where(up_mw < 0, -stores.min_pumping_mw, stores.min_generating_mw)
        return np.fmax(down_mw, -np.inf), np.fmin(up_mw, np.inf)  # an unknown start is free

    def _braking_mw(self, total_mw: Floats) -> Floats:
        """The output from which a ramp down to 0 delivers `total_mw`, summed over the intervals that it takes."""
        slowest_mw = self._ramp.slowest_mw
        ramp_mw = np.maximum(np.where(total_mw > 0, slowest_mw[-1][:, None], slowest_mw[1][:, None]), MW_TOLERANCE)
        intervals = np.maximum(np.ceil((np.sqrt(1 + 8 * np.abs(total_mw) / ramp_mw) - 1) / 2), 1)
        return total_mw / intervals + np.sign(total_mw) * ramp_mw * (intervals - 1) / 2
