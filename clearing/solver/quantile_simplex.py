"""The simplex method for quantile regression (after Barrodale and Roberts), on many small problems in step.

Every operation is elementwise or along one problem's own row, and none calls BLAS. So a problem's result depends
neither on its neighbours in the batch nor on threads.
"""

import numpy as np
from numpy.typing import NDArray

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Floats, Ints

TERMS = 3
EXTRA_COLUMNS = 1 + TERMS
_SLOPE_TOLERANCE = 1e-9
_MOST_PIVOTS = 2000


def descend(tableau: Floats, quantile: Floats) -> tuple[Floats, Ints, Flags]:
    """Pivot `[problem, row, column]` until no direction lowers the pinball loss. No two residuals may tie.

    Columns are the points, then the loss's gradient from points left out, then one for each coefficient. The first
    rows are the directions of search, and the last holds the residuals and the negated coefficients.

    Returns the final coefficient columns, the point that each direction is pinned to (or -1), and which problems
    reached an optimum. The others are unbounded for want of the points left out.
    """
    problems, points = len(tableau), tableau.shape[2] - EXTRA_COLUMNS
    final, pinned = np.empty((problems, TERMS + 1, TERMS)), np.full((problems, TERMS), -1)
    is_bounded, active = np.ones(problems, dtype=bool), np.arange(problems)
    for _ in range(_MOST_PIVOTS):
        is_below = tableau[:, -1, :points] < 0
        gain = np.einsum("ptn,pn->pt", tableau[:, :-1, :points], quantile[active, None] - is_below)
        gain += tableau[:, :-1, points]
        # A pinned point counts as above the fit, so raising the fit crosses it at once. A direction that the
        # others span has no gain, and so never enters.
        net_gain = np.maximum(gain - (pinned[active] >= 0), -gain)
        goes_on = (net_gain.max(axis=1) > _SLOPE_TOLERANCE) & is_bounded[active]
        if not goes_on.all():
            final[active[~goes_on]] = tableau[~goes_on, :, -TERMS:]
            tableau, active, is_below = tableau[goes_on], active[goes_on], is_below[goes_on]
            gain, net_gain = gain[goes_on], net_gain[goes_on]
        if not len(active):
            return final, pinned, is_bounded
        each, term = np.arange(len(active)), net_gain.argmax(axis=1)
        direction, gain = tableau[each, term], gain[each, term]
        point, is_found = _line_search(
            tableau[:, -1, :points], is_below, direction[:, :points] * np.sign(gain)[:, None], np.abs(gain)
        )
        is_bounded[active] = is_found
        direction /= np.where(is_found, direction[each, point], 1.0)[:, None]
        tableau -= (tableau[each, :, point] * is_found[:, None])[:, :, None] * direction[:, None]
        tableau[each, term], pinned[active, term] = direction, point
    raise RunFailedError(f"a quantile regression did not settle in {_MOST_PIVOTS} pivots")


def _line_search(residual: Floats, is_below: Flags, rise: Floats, gain: Floats) -> tuple[Ints, Flags]:
    """The point at which the loss stops falling. Each point that the fit crosses takes its rise off the gain."""
    weight = np.abs(rise) * ((rise < 0) == is_below)
    order = smallest_first(np.abs(residual) / (weight + 1e-100))
    each = np.arange(len(order))
    is_spent = weight.take(order + each[:, None] * order.shape[1]).cumsum(axis=1) >= (
        gain[:, None] - _SLOPE_TOLERANCE / 2
    )
    return order[each, is_spent.argmax(axis=1)], is_spent[:, -1]


def smallest_first(values: NDArray[np.floating], count: int | None = None) -> Ints:
    """Each row's argsort, or its `count` smallest, for values that are not negative. Overwrites them.

    The position takes the place of a value's last bits. A plain sort is quicker than argsort, and leaves no ties to
    be broken differently on another processor.
    """
    keys, columns = values.view(f"i{values.itemsize}"), values.shape[1]
    mask = (1 << columns.bit_length()) - 1
    keys &= ~mask
    keys |= np.arange(columns, dtype=keys.dtype)
    if count is not None and count < columns:
        keys.partition(count, axis=1)
        keys = keys[:, :count]
    keys.sort(axis=1)
    return (keys & mask).astype(np.int64, copy=False)
