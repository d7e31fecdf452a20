"""Exact quadratic quantile regressions, for a whole grid of quantiles at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Floats
from clearing.core.tolerances import MW_TOLERANCE
from clearing.solver import quantile_simplex, tricks
from clearing.solver.quantile_simplex import EXTRA_COLUMNS, TERMS, descend

_TIE_BREAK = 1e-8
_BUFFER_CELLS = 256  # NumPy copies rows that are shorter than its buffer


@dataclass(frozen=True)
class Quadratics:
    """One for each quantile, in `(x - centre) / radius`."""

    centre: Floats
    radius: Floats
    coefficients: Floats

    def at(self, x: Floats) -> Floats:
        """`[quantile, point]`, for x by point or by quantile and point."""
        return _polynomial(self.coefficients, (x - self.centre) / self.radius)


@dataclass(frozen=True)
class Regression:
    x: Floats
    """By point, or by quantile and point."""
    y: Floats
    quantiles: Floats
    """Rising, between 0 and 1."""


def fit_quadratics(regressions: Sequence[Regression]) -> list[Quadratics]:
    """Each result is the same to the bit, whatever else is fitted with it."""
    return [_fit(regression) for regression in regressions]


def _fit(regression: Regression) -> Quadratics:
    x, y, quantiles = np.atleast_2d(regression.x), regression.y, regression.quantiles
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    centre, radius = (low + high) / 2, np.where(high - low > MW_TOLERANCE, (high - low) / 2, np.inf)
    if np.ptp(y) == 0:
        return Quadratics(centre, radius, np.tile([y[0], 0.0, 0.0], (len(quantiles), 1)))
    # The search runs on slightly shaken values, so that it cannot cycle. The result has the shake taken out.
    shake = _TIE_BREAK * np.abs(y).max() * _scatter(len(y))
    solve = _in_one_sweep if tricks.uses("quantile_sweep") else _each_afresh
    x = x - centre
    x /= radius
    return Quadratics(centre, radius, solve(x, y, shake, quantiles))


def _in_one_sweep(x: Floats, y: Floats, shake: Floats, quantiles: Floats) -> Floats:
    from clearing.solver.quantile_sweep import sweep  # Numba is slow to import, and most markets fit nothing

    # Any other type or layout of array would be compiled anew.
    x, y, quantiles = (np.ascontiguousarray(values, dtype=float) for values in (x, y, quantiles))
    level, coefficients = np.sort(y)[int(quantiles[0] * len(y))], np.empty((len(quantiles), TERMS))
    if not sweep(x, y, shake, quantiles, level, quantile_simplex._MOST_PIVOTS, coefficients):
        raise RunFailedError(f"a quantile regression did not settle in {quantile_simplex._MOST_PIVOTS} pivots")
    return coefficients


def _each_afresh(x: Floats, y: Floats, shake: Floats, quantiles: Floats) -> Floats:
    """The same fits in plain NumPy, each from a flat start."""
    points, level = len(y), np.quantile(y, quantiles)[:, None] - shake.max()
    tableau = np.zeros((len(quantiles), TERMS + 1, points + EXTRA_COLUMNS))
    for term in range(TERMS):
        tableau[:, term, :points] = x**term
    tableau[:, :-1, -TERMS:] = np.eye(TERMS)
    tableau[:, -1, :points], tableau[:, -1, -TERMS] = y + shake - level, -level[:, 0]
    final, pinned, _ = descend(tableau, quantiles)
    return -final[:, -1] - ((shake[pinned] * (pinned >= 0))[:, :, None] * final[:, :-1]).sum(axis=1)


@np.errstate()  # restores the buffer size
def _polynomial(coefficients: Floats, x: Floats) -> Floats:
    np.setbufsize(_BUFFER_CELLS)
    value = coefficients[:, 2:] * x
    value += coefficients[:, 1:2]
    value *= x
    value += coefficients[:, :1]
    return value


@lru_cache(maxsize=8)
def _scatter(count: int) -> Floats:
    """Values from 0 to 1, well apart and with no pattern. A bit generator's raw stream is the same in every NumPy."""
    order, offset = np.random.PCG64(0).random_raw((2, count))
    return (order.argsort() + offset / 2.0**65) / count
