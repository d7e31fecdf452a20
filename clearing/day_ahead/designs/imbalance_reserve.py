"""CAISO 2018: reserves around the net load forecast, whatever demand, wind and solar clear.

    up awards >= upward uncertainty + gap        down awards >= downward uncertainty - gap
    awards of 5-minute resources >= the 5-minute part

The gap is the load forecast, less cleared demand and virtual demand, plus virtual supply, less the forecast wind and
solar that did not clear.
"""

import numpy as np

from clearing.day_ahead.designs.gap import ForecastGap
from clearing.day_ahead.designs.purchase import Purchase
from schemas.capacity import DIRECTIONS


def buy_imbalance_reserve(purchase: Purchase) -> None:
    gap, roster = ForecastGap(purchase.model, purchase.wind_and_solar), purchase.situation.roster
    purchase.calls.gap = gap
    for sign, direction in DIRECTIONS.items():
        need_mw, fast_mw = purchase.needs.imbalance_mw(sign), purchase.needs.five_minute_mw(sign)
        award = purchase.awards(f"imbalance_{direction}", np.maximum(need_mw, fast_mw), in_any_case=gap.may_open)
        whole = purchase.require(f"imbalance_{direction}", award, need_mw, gap.mw * sign)
        if fast_mw.any():
            fast = purchase.require(f"imbalance_5min_{direction}", award * roster.follows_rtd[:, None], fast_mw)
            whole.excuse(fast.shortfall)
