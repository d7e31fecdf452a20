"""Shifts a day's offers towards its day-ahead prices, which are public the day before."""

import numpy as np

from streams.sources.caiso.behaviour import Anchor
from streams.sources.caiso.series import Floats
from streams.sources.caiso.stand_in import StandIn, path_limits


def expected_prices(anchor: Anchor, own: Floats, day_ahead: Floats) -> Floats:
    """One day's real-time prices as [zone, hour], between the stand-in's own and the day-ahead market's."""
    gap = day_ahead - anchor.premium * np.abs(day_ahead) - own
    gap[0] += anchor.spread_gain * np.maximum(day_ahead[0] - day_ahead[-1], 0)
    daily = np.median(gap, axis=1, keepdims=True)
    # A day-ahead peak far above the fundamentals is mostly a price for risk, which real time seldom repeats.
    beyond = np.pad(anchor.reach * np.arcsinh((gap - daily) / anchor.reach), ((0, 0), (1, 1)), mode="edge")
    smooth = beyond[:, 1:-1] + anchor.smoothing * np.diff(beyond, 2, axis=1)
    hourly_share = np.where(smooth > 0, anchor.upward_share, anchor.downward_share)
    return np.asarray(own + anchor.daily_share * daily + hourly_share * smooth)


def anchored(market: StandIn, prices: Floats, day_ahead: Floats) -> tuple[Floats, Floats]:
    """The nodes' prices before the shift, and the shift of every offer as [zone, hour], that give the expected prices.

    Hubs can part only across a full path. So the flows are set first, and each zone is then cleared by itself.
    """
    anchor = market.behaviour.anchor
    expected = expected_prices(anchor, market.zone_prices(prices), day_ahead)
    spreads = expected[:-1] - expected[1:]
    (flows_mw,) = market.output_mw(prices, "path")
    for flow_mw, spread, path in zip(flows_mw, spreads, path_limits(market.behaviour), strict=True):
        flow_mw[spread > anchor.least_spread] = path.south_to_north_mw
        flow_mw[spread < -anchor.least_spread] = -path.north_to_south_mw
    unshifted = market.solve(prices, flows_mw)
    kept = np.where(np.abs(spreads) > anchor.least_spread, spreads, market.loss_spreads(flows_mw))
    below_north = np.vstack([np.zeros(expected.shape[1]), kept.cumsum(axis=0)])
    targets = (expected + below_north)[[0, -1]].mean(axis=0) - below_north
    return unshifted, targets - market.zone_prices(unshifted)
