"""The demand curve of the flexible ramping product (FRP), which prices the relaxation of a requirement.

price of a MW = min(the chance that the forecast error needs it * the power balance penalty, the price cap)
"""

import numpy as np

from clearing.core.arrays import Floats
from schemas.events import Steps
from schemas.settings import STANDARD_BID_CAP, Settings


def price_cap(sign: int, settings: Settings) -> float:
    if sign > 0:
        return settings.frp.up_price_cap * settings.shortage_price / STANDARD_BID_CAP
    cap = settings.frp.down_price_cap
    return settings.surplus_price if cap is None else settings.at_bid_cap(cap)


def zero_percentile(percentiles: Floats, error_mw: Floats) -> float:
    """Return the percentile at which the error turns positive, or the first one if it is positive throughout."""
    positive = int(error_mw.searchsorted(0.0, "right"))
    if positive == 0:
        return float(percentiles[0])
    return float(np.interp(0, error_mw[positive - 1 : positive + 1], percentiles[positive - 1 : positive + 1]))


def demand_curve(percentiles: Floats, error_mw: Floats, sign: int, settings: Settings) -> Steps:
    """Return the steps of one interval's curve."""
    return demand_curves(percentiles, error_mw[None], sign, settings)[0]


def demand_curves(percentiles: Floats, error_mw: Floats, sign: int, settings: Settings) -> list[Steps]:
    """Return steps of [up to MW short, $/MWh], given errors `[interval, percentile]`, signed so that more is worse.

    The segments span the zero percentile to the last, with widths 1, 2, 3, ... from the far end. So under either
    rule prices never fall from one step to the next.
    """
    zero = np.array([zero_percentile(percentiles, own_mw) for own_mw in error_mw])
    widths = np.arange(1, settings.frp.curve_segments + 1)
    widths = widths * (percentiles[-1] - zero[:, None]) / widths.sum()
    inner_edges = percentiles[-1] - np.cumsum(widths, axis=1)
    at_edges_mw = [np.interp(edges, percentiles, own_mw) for edges, own_mw in zip(inner_edges, error_mw, strict=True)]
    short_mw = error_mw[:, -1:] - np.reshape(at_edges_mw, widths.shape)
    short_mw[:, -1] = error_mw[:, -1]
    # `segment` is the fault of February 2023: the chance of an error within the segment, not beyond it.
    chance = (widths if settings.frp.demand_curve == "segment" else 100 - (inner_edges + widths / 2)) / 100
    penalty = settings.shortage_price if sign > 0 else settings.surplus_price
    prices = np.minimum(chance * penalty, price_cap(sign, settings))
    return [tuple(zip(*steps, strict=True)) for steps in zip(short_mw.tolist(), prices.tolist(), strict=True)]
