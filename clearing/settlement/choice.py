"""The range of output that a run chose from. Bid cost recovery counts nothing outside it."""

from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, clip
from clearing.core.tolerances import NOTICED_MW
from clearing.day_ahead.must_offer.offered import available_range
from clearing.hooks.cleared import Cleared
from clearing.inputs.situation import Situation


@dataclass(frozen=True)
class Choice:
    """`[resource, interval]`."""

    floor_mw: Floats
    ceiling_mw: Floats
    is_self_committed: Flags
    """It is online whatever the market does. So is a resource that needs no commitment."""
    is_fixed: Flags
    """The run had no say at all, so both ends of the range are the output."""

    def clip(self, mw: Floats) -> Floats:
        return clip(mw, self.floor_mw, self.ceiling_mw)

    def until(self, stop: int) -> "Choice":
        """The choice in the intervals before this one."""
        cells = np.s_[:, :stop]
        return Choice(self.floor_mw[cells], self.ceiling_mw[cells], self.is_self_committed[cells], self.is_fixed[cells])

    def is_free_to_move(self, mw: Floats) -> Flags:
        """Whether the move to the next interval is the market's, not that of a forecast, outage or self-schedule."""
        low_mw, high_mw = np.minimum(mw, _next(mw)), np.maximum(mw, _next(mw))
        floor_mw = np.maximum(self.floor_mw, _next(self.floor_mw))
        ceiling_mw = np.minimum(self.ceiling_mw, _next(self.ceiling_mw))
        is_inside = (low_mw > floor_mw - NOTICED_MW) & (high_mw < ceiling_mw + NOTICED_MW)
        return is_inside & (self.ceiling_mw - self.floor_mw > NOTICED_MW)


def find_choice(
    situation: Situation, cleared: Cleared, mw: Floats, was_committed: Flags, has_day_ahead: bool
) -> Choice:
    """`was_committed` says whether the previous market had each resource online."""
    fleet, settings, is_real_time = cleared.inputs.fleet, situation.settings, situation.horizon.run != "DAM"
    offers, committable = fleet.offers, fleet.committable[:, None]
    is_self_committed = ~committable | (offers.self_schedule_mw > 0) | (offers.scheduled_online == 1)
    if is_real_time and not (settings.fmm.enabled or has_day_ahead):
        is_self_committed |= cleared.online & (fleet.ordered_online != 1)

    # Real time stops no unit that an earlier market committed, so one that is offline has failed to run.
    has_failed = (is_self_committed | was_committed) & ~cleared.online & (fleet.ordered_online != 0)
    is_fixed = ~offers.has_bid | ~fleet.available | has_failed
    floor_mw, ceiling_mw = available_range(situation, offers)
    ceiling_mw = np.maximum(np.fmin(ceiling_mw, fleet.forecast_mw), mw)
    floor_mw = np.where(is_self_committed, np.maximum(floor_mw, _committed_minimum_mw(cleared)), floor_mw)
    ceiling_mw = np.where(is_self_committed, ceiling_mw, np.maximum(ceiling_mw, 0))
    floor_mw = np.where(is_fixed, mw, np.minimum(floor_mw, ceiling_mw))
    ceiling_mw = np.where(is_fixed, mw, ceiling_mw)
    if is_real_time and settings.settlement.recover_undelivered:
        is_covered = offers.has_bid & ~(offers.self_schedule_mw > 0)
        ceiling_mw, is_fixed = np.where(is_covered, np.inf, ceiling_mw), is_fixed & ~is_covered
    return Choice(floor_mw, ceiling_mw, is_self_committed & cleared.online, is_fixed)


def _committed_minimum_mw(cleared: Cleared) -> Floats:
    minimum_mw = cleared.inputs.roster.pmin_mw[:, None].repeat(cleared.inputs.horizon.intervals, axis=1)
    if staged := cleared.model.configuration_bids:
        np.maximum.at(minimum_mw, staged.unit, staged.pmin_mw[:, None] * staged.is_self_committed)
    return minimum_mw


def _next(values: Floats) -> Floats:
    return np.column_stack((values[:, 1:], values[:, -1]))
