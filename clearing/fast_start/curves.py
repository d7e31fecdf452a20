"""Bid curves that carry commitment costs, by the two methods of CAISO's analysis of December 2023.

With F the minimum load cost plus the cost of the start or transition over its amortisation time, in $/h:

    constant       every step gains F / Pmax
    min-average    below the breakpoint p of least (F + bid cost from Pmin to p) / p, that average is the price
"""

import numpy as np

from clearing.core.arrays import Floats, ratio
from clearing.core.horizon import HOUR_S
from clearing.core.tolerances import MW_TOLERANCE
from clearing.inputs.offers import Curves
from schemas.fast_start import Method


def amortisation_h(min_up_s: Floats | float, step_s: int) -> Floats:
    """The minimum up time in whole intervals, and at least one."""
    return np.maximum(1, np.ceil(min_up_s / step_s - 1e-9)) * step_s / HOUR_S


def adjusted_prices(
    method: Method, curves: Curves, pmin_mw: Floats, pmax_mw: Floats, fixed_cost_per_h: Floats
) -> Floats:
    """The price of the range below Pmin, then of each step. The last three arguments are `[unit, interval]`."""
    bid = np.concatenate((curves.price[..., :1], curves.price), axis=-1)
    if method == "constant":
        return bid + ratio(fixed_cost_per_h, pmax_mw)[..., None]
    breakpoints_mw, average = average_costs(curves, pmin_mw, pmax_mw, fixed_cost_per_h)
    best = average.argmin(axis=-1)[..., None]
    best_mw, least = (np.take_along_axis(values, best, axis=-1) for values in (breakpoints_mw, average))
    return np.where((breakpoints_mw <= best_mw + MW_TOLERANCE) & np.isfinite(least), least, bid)


def average_costs(curves: Curves, pmin_mw: Floats, pmax_mw: Floats, fixed_cost_per_h: Floats) -> tuple[Floats, Floats]:
    """Pmin and the end of each step, and the average cost at each in $/MWh; infinite at 0 MW."""
    ends_mw = np.clip(curves.ends_mw, pmin_mw[..., None], pmax_mw[..., None])
    breakpoints_mw = np.concatenate((pmin_mw[..., None], ends_mw), axis=-1)
    rises = np.concatenate((fixed_cost_per_h[..., None], np.diff(breakpoints_mw) * curves.price), axis=-1)
    return breakpoints_mw, np.where(breakpoints_mw > 0, ratio(rises.cumsum(axis=-1), breakpoints_mw), np.inf)
