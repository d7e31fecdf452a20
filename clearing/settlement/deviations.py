"""Departures from an earlier market's schedule that the market did not choose."""

import numpy as np

from clearing.core.arrays import Flags, Floats
from clearing.day_ahead.must_offer.offered import available_range
from clearing.hooks.cleared import Cleared
from clearing.inputs.situation import Situation
from clearing.settlement.accounts import Accounts
from clearing.settlement.position import Delivery, Position

_HEADROOM = {1: "room_mw/up", -1: "room_mw/down"}


def room_figures(situation: Situation, cleared: Cleared) -> dict[str, Floats]:
    """Each resource's headroom up and down: how far its bid, forecast and outages would have let the run move it."""
    fleet, output_mw = cleared.inputs.fleet, cleared.output_mw
    bottom_mw, top_mw = available_range(situation, fleet.offers)
    top_mw = np.fmin(top_mw, fleet.forecast_mw)
    bottom_mw = np.where(
        fleet.offers.self_schedule_mw > 0, np.maximum(bottom_mw, fleet.roster.pmin_mw[:, None]), bottom_mw
    )
    bottom_mw = np.where(fleet.offers.has_bid, bottom_mw, output_mw)
    return {_HEADROOM[1]: np.maximum(top_mw - output_mw, 0), _HEADROOM[-1]: np.maximum(output_mw - bottom_mw, 0)}


def unoffered_mw(position: Position, wanted_mw: Floats, sign: int) -> Floats:
    """How far an output lies above (`sign` 1) or below (-1) the range that this run was offered."""
    return np.maximum(sign * (wanted_mw - position["mw"]) - position[_HEADROOM[sign]], 0)


def is_ver(accounts: Accounts) -> Flags:
    return (accounts.kind == "wind") | (accounts.kind == "solar")


def deviation_mw(delivery: Delivery, earlier: Position) -> Floats:
    """Each account's deviation from an earlier position, positive where others must supply more.

    Load and virtual bids count as metered, and resources as scheduled.
    """
    accounts, last, scheduled_mw = delivery.accounts, delivery.last, earlier["mw"]
    short_mw, long_mw = unoffered_mw(last, scheduled_mw, 1), unoffered_mw(last, scheduled_mw, -1)
    # Wind and sun that rise with their forecast deviate. The end of a curtailment is an economic dispatch.
    risen_mw = last["mw"] - scheduled_mw - np.maximum(earlier[_HEADROOM[1]] - last[_HEADROOM[1]], 0)
    long_mw = np.maximum(long_mw, risen_mw * is_ver(accounts))
    traded_mw = (scheduled_mw - delivery.metered_mw) * (accounts.is_load | accounts.is_virtual)
    return np.where(accounts.is_resource, short_mw - long_mw, traded_mw)
