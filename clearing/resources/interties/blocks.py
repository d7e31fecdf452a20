"""Resources that cannot follow a five-minute dispatch. RTD holds them where FMM put them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.core.horizon import FMM_STEP_S, Horizon
from clearing.hooks.cleared import Cleared
from clearing.hooks.feature import Feature
from clearing.inputs.fleet import Fleet
from clearing.inputs.situation import Situation


class DispatchBlocks(Feature):
    @staticmethod
    def applies(situation: Situation) -> bool:
        return not situation.roster.follows_rtd.all()

    def limit(self, fleet: Fleet) -> Fleet:
        """Where FMM gave no schedule, a resource follows its own, or else stays where it was, or else nearest zero."""
        horizon, roster, state = self.situation.horizon, fleet.roster, self.situation.state.operations
        if horizon.run != "RTD":
            return fleet
        slow = ~roster.follows_rtd
        names = roster.ids[slow].tolist()
        held_mw = stored_mw(state.block_mw, names, horizon)
        for fallback_mw in (
            stored_mw(state.quarter_mw, names, horizon),
            np.where(fleet.offers.scheduled_online == 0, 0.0, fleet.offers.scheduled_mw)[slow],
            stored_mw(state.day_ahead_mw, names, horizon),
        ):
            held_mw = np.where(np.isnan(held_mw), fallback_mw, held_mw)
        if self.situation.settings.fmm.enabled:
            # Imports that vanished where FMM's horizon ends would ramp other units for nothing.
            for t in range(1, horizon.intervals):
                held_mw[:, t] = np.where(np.isnan(held_mw[:, t]), held_mw[:, t - 1], held_mw[:, t])
        return held(fleet, slow, np.nan_to_num(held_mw))

    def carry(self, cleared: Cleared) -> None:
        horizon, roster, state = self.situation.horizon, self.situation.roster, self.situation.state.operations
        if horizon.run == "RTD":
            return
        by_quarter = state.quarter_mw if horizon.run == "FMM" else state.day_ahead_mw
        names, mw = roster.ids[~roster.follows_rtd], cleared.output_mw[~roster.follows_rtd]
        for quarter_s in range(horizon.binding_start_s, horizon.end_s, FMM_STEP_S):
            t = (quarter_s - horizon.start_s) // horizon.step_s
            by_quarter[quarter_s] = dict(zip(names, mw[:, t].tolist(), strict=True))


def stored_mw(by_quarter: Mapping[int, Mapping[str, float | None]], names: Sequence[str], horizon: Horizon) -> Floats:
    """`[resource, interval]`; NaN where nothing is stored, and 0 for a resource that is offline."""
    quarters = [by_quarter.get(start_s // FMM_STEP_S * FMM_STEP_S, {}) for start_s in horizon.starts_s]
    return np.array([[by_name.get(name, np.nan) or 0.0 for by_name in quarters] for name in names])


def held(fleet: Fleet, resources: Flags, mw: Floats) -> Fleet:
    """These resources fixed at `mw`, as far as their limits allow. NaN leaves one free."""
    lower_mw, upper_mw = fleet.lower_mw.copy(), fleet.upper_mw.copy()
    mw = np.clip(mw, lower_mw[resources], upper_mw[resources])
    lower_mw[resources], upper_mw[resources] = np.fmax(lower_mw[resources], mw), np.fmin(upper_mw[resources], mw)
    return replace(fleet, lower_mw=lower_mw, upper_mw=upper_mw)
