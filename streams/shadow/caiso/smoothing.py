"""Make one smooth five-minute forecast from hourly, 15-minute and five-minute ones. NaN is a missing value."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, CubicSpline

from streams.sources.caiso.series import Floats

SLOTS_AN_HOUR = 12


def filled(hourly_mw: Floats, longest_bridged_hours: int) -> Floats:
    """Bridge short holes with a line, and give other missing hours the same hour of the last day that has it."""
    hours, known = np.arange(len(hourly_mw)), np.flatnonzero(~np.isnan(hourly_mw))
    line_mw = np.interp(hours, known, hourly_mw[known])
    hole_hours = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, hours)] - 1
    mw = np.where(np.isnan(hourly_mw) & (hole_hours > longest_bridged_hours), np.nan, line_mw)
    for first in range(24, len(mw), 24):
        day_mw = mw[first : first + 24]
        np.copyto(day_mw, mw[first - 24 :][: len(day_mw)], where=np.isnan(day_mw))
    return np.where(np.isnan(mw), line_mw, mw)


def by_five_minutes(hourly_mw: Floats) -> Floats:
    """Return a curve without steps that keeps each hour's mean, and that stays at zero through an hour of none."""
    hours, so_far_mwh = np.arange(len(hourly_mw) + 1), np.append(0, hourly_mw.cumsum())
    # Hyman's limit on the spline's slope keeps the energy from ever falling.
    most_mw = 3 * np.minimum(np.append(np.inf, hourly_mw), np.append(hourly_mw, np.inf))
    on_the_hour_mw = CubicSpline(hours, so_far_mwh)(hours, 1).clip(0, most_mw)
    energy_mwh = CubicHermiteSpline(hours, so_far_mwh, on_the_hour_mw)
    edges_h = np.arange(len(hourly_mw) * SLOTS_AN_HOUR + 1) / SLOTS_AN_HOUR
    return np.diff(energy_mwh(edges_h)).clip(min=0) * SLOTS_AN_HOUR


def refined(curve_mw: Floats, finer_mw: Floats, fade_min: float) -> Floats:
    """Bend the curve through a finer forecast of the same span. Past its last value, the difference fades."""
    slots_each = len(curve_mw) // len(finer_mw)
    coarse_mw = curve_mw.reshape(-1, slots_each).mean(axis=1)
    if not len(known := np.flatnonzero(~np.isnan(finer_mw))):
        return curve_mw
    slots, middles = np.arange(len(curve_mw)), known * slots_each + (slots_each - 1) / 2
    difference_mw = np.interp(slots, middles, (finer_mw - coarse_mw)[known])
    later = slots >= (known[-1] + 1) * slots_each
    difference_mw[later] *= np.exp(-(slots[later] - middles[-1]) * 5 / fade_min)
    # It also shrinks with the curve, so that an afternoon's extra sun does not outlast the sunset.
    difference_mw[later] *= (curve_mw[later] / max(coarse_mw[known[-1]], 1.0)).clip(max=1)
    difference_mw[: known[0] * slots_each] = 0
    return (curve_mw + difference_mw).clip(min=0)
