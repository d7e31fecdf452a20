"""Day-ahead capacity is bought for net load, in which wind and solar count at their forecast, cleared or not.

A plant with no forecast counts at its schedule, like any other resource.
"""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.inputs.network import outage_limits
from clearing.inputs.run import RunInputs
from clearing.inputs.situation import Situation


@dataclass(frozen=True)
class WindAndSolar:
    """Arrays are `[resource, interval]`."""

    is_counted: Flags
    expected_mw: Floats
    """The forecast, within the plant's rating and its outages. It is 0 for a resource that is not counted."""

    @classmethod
    def of(cls, situation: Situation, inputs: RunInputs) -> "WindAndSolar":
        roster, forecast_mw = inputs.roster, inputs.fleet.forecast_mw
        is_counted = (roster.is_wind | roster.is_solar)[:, None] & ~np.isnan(forecast_mw)
        derated_mw = outage_limits(situation.book.outages.values(), "resource", roster.position, inputs.horizon)
        most_mw = np.minimum(roster.pmax_mw[:, None], derated_mw)
        return cls(is_counted, np.where(is_counted, np.minimum(np.maximum(forecast_mw, 0), most_mw), 0.0))

    def uncleared_mw(self, schedule_mw: Floats) -> Floats:
        """What is expected of each plant beyond its schedule."""
        return self.expected_mw - schedule_mw * self.is_counted
