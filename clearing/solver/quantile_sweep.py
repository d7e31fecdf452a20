"""The simplex method for quadratic quantile regression (after Barrodale and Roberts), compiled by Numba.

It sweeps a rising grid of quantiles, and starts each from the fit of the one before. Numba neither reorders nor fuses
the arithmetic, so a result is the same to the bit on any processor.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numba import njit

from clearing.core.arrays import Floats, Ints

_TERMS = 3
_SLOPE_TOLERANCE = 1e-9
_Function = TypeVar("_Function", bound=Callable[..., object])


def _compiled(function: _Function) -> _Function:
    try:
        return njit(function, cache=True, error_model="numpy")
    except RuntimeError:  # there is nowhere to keep the machine code, as in a read-only container
        return njit(function, error_model="numpy")


@_compiled
def sweep(x: Floats, y: Floats, shake: Floats, quantiles: Floats, level: float, most_pivots: int, out: Floats) -> bool:
    """Put coefficients in `out[quantile, term]`, and say whether every fit settled. The first starts flat, at `level`.

    `x` is `[1 or quantile, point]`. The search runs on `y + shake`, and the result has the shake taken out.
    """
    points = len(y)
    residual, side, speed, order = np.empty(points), np.empty(points), np.empty(points), np.empty(points, np.int64)
    fit, gradient, directions = np.empty(_TERMS), np.empty(_TERMS), np.empty((_TERMS, _TERMS))
    pinned = np.empty(_TERMS, np.int64)
    fit[0], fit[1], fit[2] = level, 0.0, 0.0
    for row in range(len(quantiles)):
        own_x = x[min(row, len(x) - 1)]
        _start(own_x, y, shake, quantiles[row], fit, residual, side, gradient)
        for term in range(_TERMS):
            pinned[term] = -1
            for other in range(_TERMS):
                directions[term, other] = term == other
        if not _descend(own_x, fit, residual, side, gradient, directions, pinned, speed, order, most_pivots):
            return False
        for term in range(_TERMS):
            out[row, term] = fit[term]
            for other in range(_TERMS):
                if pinned[other] >= 0:
                    out[row, term] -= shake[pinned[other]] * directions[other, term]
    return True


@_compiled
def _start(
    x: Floats, y: Floats, shake: Floats, quantile: float, fit: Floats, residual: Floats, side: Floats, gradient: Floats
) -> None:
    """Find each point's residual and side (1 above the fit, -1 below), and how fast each term lowers the loss."""
    a, b, c = fit[0], fit[1], fit[2]
    for point in range(len(x)):
        residual[point] = y[point] + shake[point] - (a + x[point] * (b + x[point] * c))
        side[point] = -1.0 if residual[point] < 0 else 1.0
    a = b = c = 0.0
    for point in range(len(x)):
        pull = quantile + (side[point] - 1) / 2
        a, b, c = a + pull, b + pull * x[point], c + pull * x[point] * x[point]
    gradient[0], gradient[1], gradient[2] = a, b, c


@_compiled
def _descend(
    x: Floats,
    fit: Floats,
    residual: Floats,
    side: Floats,
    gradient: Floats,
    directions: Floats,
    pinned: Ints,
    speed: Floats,
    order: Ints,
    most_pivots: int,
) -> bool:
    """Pivot until no direction lowers the pinball loss. Each direction moves the fit at one pinned point only."""
    for _ in range(most_pivots):
        term, sign, gain = _steepest(directions, gradient, pinned)
        if gain <= _SLOPE_TOLERANCE:
            return True
        if pinned[term] >= 0:
            side[pinned[term]] = -sign
            if sign > 0:
                _add_point(gradient, x[pinned[term]], -1.0)
        a, b, c = sign * directions[term, 0], sign * directions[term, 1], sign * directions[term, 2]
        for point in range(len(x)):
            speed[point] = (a + x[point] * (b + x[point] * c)) * side[point] / (abs(residual[point]) + 1e-100)
        count = _first_met(speed, residual, gain, order)
        if count == 0:
            return False
        for place in range(count - 1):
            _add_point(gradient, x[order[place]], -side[order[place]])
            side[order[place]] *= -1
        last = order[count - 1]
        if side[last] < 0:
            _add_point(gradient, x[last], 1.0)
        side[last], pinned[term] = 0.0, last  # it is on the fit, and the gradient counts it as above
        _pin(directions, term, x[last])
        step = residual[last]
        a, b, c = step * directions[term, 0], step * directions[term, 1], step * directions[term, 2]
        fit[0], fit[1], fit[2] = fit[0] + a, fit[1] + b, fit[2] + c
        for point in range(len(x)):
            residual[point] -= a + x[point] * (b + x[point] * c)
    return False


@_compiled
def _steepest(directions: Floats, gradient: Floats, pinned: Ints) -> tuple[int, float, float]:
    """Return the direction that lowers the loss fastest, its sign, and that gain. One that others span has none."""
    best, best_sign, best_gain = 0, 1.0, 0.0
    for term in range(_TERMS):
        gain = directions[term, 0] * gradient[0] + directions[term, 1] * gradient[1] + directions[term, 2] * gradient[2]
        rising_gain = gain - 1.0 if pinned[term] >= 0 else gain  # raising the fit crosses its pinned point at once
        if rising_gain > best_gain:
            best, best_sign, best_gain = term, 1.0, rising_gain
        if -gain > best_gain:
            best, best_sign, best_gain = term, -1.0, -gain
    return best, best_sign, best_gain


@_compiled
def _first_met(speed: Floats, residual: Floats, gain: float, order: Ints) -> int:
    """Put in `order` the points that the fit meets until the loss stops falling, and return how many they are.

    The fit meets the point with the highest speed first. Each takes the fit's rise there off the gain.
    """
    count, spent, slowest, enough = 0, 0.0, 0.0, gain - _SLOPE_TOLERANCE / 2
    for point in range(len(speed)):
        if speed[point] > slowest:
            place = count
            while place > 0 and speed[order[place - 1]] < speed[point]:
                order[place] = order[place - 1]
                place -= 1
            order[place], count = point, count + 1
            spent += speed[point] * (abs(residual[point]) + 1e-100)
            while spent >= enough:
                last = order[count - 1]
                slowest, rise = speed[last], speed[last] * (abs(residual[last]) + 1e-100)
                if count == 1 or spent - rise < enough:
                    break
                count, spent = count - 1, spent - rise
    return count


@_compiled
def _add_point(gradient: Floats, x: float, weight: float) -> None:
    gradient[0] += weight
    gradient[1] += weight * x
    gradient[2] += weight * x * x


@_compiled
def _pin(directions: Floats, term: int, x: float) -> None:
    """Make one direction 1 at this x, and the others 0."""
    own = directions[term, 0] + x * (directions[term, 1] + x * directions[term, 2])
    for power in range(_TERMS):
        directions[term, power] /= own
    for other in range(_TERMS):
        if other != term:
            rise = directions[other, 0] + x * (directions[other, 1] + x * directions[other, 2])
            for power in range(_TERMS):
                directions[other, power] -= rise * directions[term, power]
