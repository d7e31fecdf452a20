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

    Hubs part only by a path's losses, or where it is full. So one path's flow is set from the hour's expected spread,
    and the two sides are cleared apart. ZP26 has too little supply to stand alone, so it goes with one side.
    """
    behaviour = market.behaviour
    north, _, south = expected_prices(behaviour.anchor, market.zone_prices(prices), day_ahead)
    path_15, path_26 = path_limits(behaviour)
    level, spread = (north + south) / 2, north - south
    loss_per_mw = np.array([market.loss_spread_per_mw(path, np.abs(level)) for path in (path_15, path_26)])
    is_south_dear = spread < -behaviour.anchor.least_spread
    northward_mw = np.clip(spread / np.maximum(loss_per_mw[0], 1e-9), 0, path_15.south_to_north_mw)
    fixed_mw = [
        np.where(is_south_dear, np.nan, northward_mw),
        np.where(is_south_dear, -path_26.north_to_south_mw, np.nan),
    ]
    unshifted = market.solve(prices, np.array(fixed_mw))
    losses_15, losses_26 = loss_per_mw * market.output_mw(unshifted, "path")[0]
    half_spread = np.where(is_south_dear, spread, np.maximum(spread, 0)) / 2
    north, south = level + half_spread, level - half_spread
    middle = np.where(is_south_dear, north - losses_15, south + losses_26)
    return unshifted, np.array([north, middle, south]) - market.zone_prices(unshifted)
