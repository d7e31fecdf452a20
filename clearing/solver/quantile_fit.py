"""Exact quadratic quantile regressions, for a whole grid of quantiles at once.

A few quantiles are fitted on all points. The rest start between their neighbours, and see only the points nearest to
that guess; the others are taken to stay on their side of it (Portnoy and Koenker's preprocessing). That is then
checked, and a fit that fails the check goes on with more points.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.tolerances import MW_TOLERANCE
from clearing.solver.quantile_simplex import EXTRA_COLUMNS, TERMS, descend, smallest_first

_STRIDES = (96, 24, 6, 1)
"""Each round fits every so-manyth quantile."""
_POINTS_PER_ROOT_OF_GAP = 7
_WIDENING = 3
_CELLS_AT_ONCE = 30_000  # to stay in the processor's cache
_BUFFER_CELLS = 256  # NumPy copies rows that are shorter than its buffer
_TIE_BREAK = 1e-8
_NUDGE = np.array([0.0031, 0.0017, 0.0011]) * _TIE_BREAK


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


@np.errstate()  # restores the buffer size
def fit_quadratics(regressions: Sequence[Regression]) -> list[Quadratics]:
    """Each result is the same to the bit, whatever else is fitted with it."""
    np.setbufsize(_BUFFER_CELLS)
    grids = [_Grid(regression) for regression in regressions]
    for stride in _STRIDES:
        waiting = [grid.guess(stride) for grid in grids if not grid.is_fitted.all()]
        while waiting := [trial for trial in waiting if len(trial.rows)]:
            by_width = defaultdict(list)
            for trial in waiting:
                by_width[trial.width].append(trial)
            waiting = [again for trials in by_width.values() for again in _solve(trials)]
    return [grid.quadratics for grid in grids]


class _Grid:
    """One regression's fits, as far as they have come."""

    def __init__(self, regression: Regression) -> None:
        x, y, self.quantiles = np.atleast_2d(regression.x), regression.y, regression.quantiles
        low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
        centre, radius = (low + high) / 2, np.where(high - low > MW_TOLERANCE, (high - low) / 2, np.inf)
        self._x = (x - centre) / radius
        # The search runs on slightly shaken values, so that it cannot cycle. The result has the shake taken out.
        self.shake = _TIE_BREAK * np.abs(y).max() * _scatter(len(y))
        self.nudge = _NUDGE * np.abs(y).max()
        self.y = y + self.shake
        self.density = np.ones(len(y))
        self.shaken = np.zeros((len(self.quantiles), TERMS))
        self.quadratics = Quadratics(centre, radius, self.shaken + np.array([y[0], 0, 0]))
        self.is_fitted = np.full(len(self.quantiles), np.ptp(y) == 0)

    def x(self, rows: Ints) -> Floats:
        return self._x[rows] if len(self._x) > 1 else self._x

    def guess(self, stride: int) -> "_Trial":
        count, known = len(self.quantiles), np.flatnonzero(self.is_fitted)
        rows = np.union1d(np.arange(0, count, stride), [count - 1])
        rows, width = rows[~self.is_fitted[rows]], len(self.y)
        if len(known):
            for term in self.shaken.T:
                term[rows] = np.interp(self.quantiles[rows], self.quantiles[known], term[known])
            fits = _polynomial(self.shaken[known], self.x(known))
            self.density = 1 / (np.abs(np.diff(fits, axis=0)).sum(axis=0) + self.nudge[0])
            gap = np.diff(self.quantiles[known]).max() * len(self.y)
            width = 16 * math.ceil(_POINTS_PER_ROOT_OF_GAP * math.sqrt(gap) / 16 + 1e-9)
            if stride > 1:
                self._recentre(rows, self.shaken[known[-1]] - self.shaken[known[0]])
        else:
            self.shaken[rows, 0] = np.quantile(self.y, self.quantiles[rows])
        self.is_fitted[rows] = True
        return _Trial(self, rows, width)

    def _recentre(self, rows: Ints, spread: Floats) -> None:
        """Move guesses along the spread, until about the right share of points lies below each."""
        moves = (self.y - _polynomial(self.shaken[rows], self.x(rows))) * self.density
        for row, move in zip(rows, moves, strict=True):
            rank = int(self.quantiles[row] * len(move))
            self.shaken[row] += np.clip(np.partition(move, rank)[rank], -1, 1) * spread


class _Trial:
    """Some quantiles of one grid, to be solved on the `width` points nearest to their present fits."""

    def __init__(self, grid: _Grid, rows: Ints, width: int) -> None:
        self.grid, self.rows, self.width = grid, rows, min(width, len(grid.y))
        self._near = np.empty((len(rows), self.width), dtype=np.int64)
        self._is_below = np.empty((len(rows), len(grid.y)), dtype=bool)

    def tableau(self) -> Floats:
        grid, width = self.grid, self.width
        grid.shaken[self.rows] += grid.nudge  # a start that lies exactly on a point would be a tie
        tableau = np.zeros((len(self.rows), TERMS + 1, width + EXTRA_COLUMNS))
        tableau[:, 0, :width], tableau[:, :-1, -TERMS:] = 1.0, np.eye(TERMS)
        tableau[:, -1, -TERMS:] = -grid.shaken[self.rows]
        for part in _parts(len(self.rows), len(grid.y)):
            rows = self.rows[part]
            x = grid.x(rows)
            residual = grid.y - _polynomial(grid.shaken[rows], x)
            self._is_below[part] = residual < 0
            self._near[part] = near = smallest_first((np.abs(residual) * grid.density).astype(np.float32), width)
            cells = near + np.arange(len(rows))[:, None] * len(grid.y)
            near_x = x.take(cells if len(x) > 1 else near)
            tableau[part, 1, :width], tableau[part, 2, :width] = near_x, near_x * near_x
            tableau[part, 3, :width] = residual.take(cells)
            pull = grid.quantiles[rows, None] - self._is_below[part]
            pull.put(cells, 0.0)
            for term in range(TERMS):
                tableau[part, term, width] = pull.sum(axis=1)
                pull *= x
        return tableau

    def settle(self, final: Floats, pinned: Ints, is_optimal: Flags) -> "_Trial":
        """Keep the fits, and return the trial of those that are not yet optimal on all points."""
        grid, each = self.grid, np.arange(len(self.rows))[:, None]
        if self.width == len(grid.y):
            is_optimal = np.ones_like(is_optimal)
        shake = grid.shake[self._near[each, pinned]] * (pinned >= 0)
        grid.quadratics.coefficients[self.rows] = -final[:, -1] - (shake[:, :, None] * final[:, :-1]).sum(axis=1)
        has_crossed = np.empty_like(self._is_below)
        for part in _parts(len(self.rows), len(grid.y)):
            fit = _polynomial(-final[part, -1], grid.x(self.rows[part]))
            has_crossed[part] = (grid.y < fit) != self._is_below[part]
        has_crossed[each, self._near] = False
        crossings = has_crossed.sum(axis=1)
        is_closer = is_optimal & (crossings < self.width / 4)
        grid.shaken[self.rows[is_closer]] = -final[is_closer, -1]
        return _Trial(grid, self.rows[~is_optimal | (crossings > 0)], self.width * _WIDENING)


def _solve(trials: list[_Trial]) -> list[_Trial]:
    tableau = np.concatenate([trial.tableau() for trial in trials])
    quantile = np.concatenate([trial.grid.quantiles[trial.rows] for trial in trials])
    solved = [descend(tableau[part], quantile[part]) for part in _parts(len(tableau), trials[0].width)]
    ends = np.cumsum([len(trial.rows) for trial in trials])[:-1]
    by_trial = (np.split(np.concatenate(pieces), ends) for pieces in zip(*solved, strict=True))
    return [trial.settle(*result) for trial, *result in zip(trials, *by_trial, strict=True)]


def _parts(rows: int, columns: int) -> list[slice]:
    step = max(1, _CELLS_AT_ONCE // columns)
    return [slice(first, first + step) for first in range(0, rows, step)]


def _polynomial(coefficients: Floats, x: Floats) -> Floats:
    value = coefficients[:, 2:] * x
    value += coefficients[:, 1:2]
    value *= x
    value += coefficients[:, :1]
    return value


def _scatter(count: int) -> Floats:
    """Values from 0 to 1, well apart and with no pattern. A bit generator's raw stream is the same in every NumPy."""
    order, offset = np.random.PCG64(0).random_raw((2, count))
    return (order.argsort() + offset / 2.0**65) / count
