"""How much of an awarded range a resource fails to bid economically."""

import numpy as np

from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE, NOTICED_MW
from clearing.day_ahead.must_offer.awards import Awarded
from clearing.inputs.network import outage_limits
from clearing.inputs.offers import Offers
from clearing.inputs.situation import Situation

Range = tuple[Floats, Floats]
"""Bottom and top, `[resource, interval]`. It is empty where the top is the lower."""


def bid_range(situation: Situation, offers: Offers) -> Range:
    """The range that is bid economically, from the self-schedule to the end of the bid curve.

    A bid also covers the range from 0 to the minimum output, since it offers a start.
    """
    roster, pmin_mw = situation.roster, situation.roster.pmin_mw[:, None]
    top_mw = np.maximum(offers.economic_max_mw, pmin_mw)
    for unit in np.flatnonzero(roster.is_staged).tolist():
        top_mw[unit] = -np.inf
        for configuration in roster.resources[unit].configurations:
            spans = situation.book.spans("bid").get((roster.names[unit], configuration.id))
            for intervals, bid in spans.at_each(situation.horizon.starts_s) if spans else ():
                end_mw = min(bid.energy[-1][0], configuration.pmax_mw) if bid.energy else configuration.pmin_mw
                top_mw[unit, intervals] = np.maximum(top_mw[unit, intervals], end_mw)
    bottom_mw = np.where(offers.self_schedule_mw > pmin_mw, offers.self_schedule_mw, -np.inf)
    return bottom_mw, np.where(offers.has_bid, top_mw, -np.inf)


def available_range(situation: Situation, offers: Offers) -> Range:
    """The bid range, cut by ratings and outages. A lower wind or solar forecast is a deviation, and cuts nothing."""
    roster, (bottom_mw, top_mw) = situation.roster, bid_range(situation, offers)
    derated_mw = outage_limits(situation.book.outages.values(), "resource", roster.position, situation.horizon)
    highest_mw = np.minimum(roster.pmax_mw[:, None], derated_mw)
    can_run = highest_mw >= roster.pmin_mw[:, None] - MW_TOLERANCE
    lowest_mw = np.maximum(np.minimum(roster.pmin_mw, 0)[:, None], -derated_mw)
    return np.maximum(bottom_mw, lowest_mw), np.where(can_run, np.minimum(top_mw, highest_mw), -np.inf)


def missed_mw(awarded: Awarded, offered: Range, sign: int) -> Floats:
    low_mw, high_mw = (awarded.schedule_mw, awarded.end_mw(sign))[::sign]
    covered_mw = np.maximum(np.minimum(high_mw, offered[1]) - np.maximum(low_mw, offered[0]), 0)
    mw = np.maximum(awarded.by_sign_mw[sign] - covered_mw, 0)
    return np.where(mw > NOTICED_MW, mw, 0.0)
