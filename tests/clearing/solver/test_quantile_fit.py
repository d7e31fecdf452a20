"""The quantile solver, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from clearing.solver import tricks
from clearing.solver.quantile_fit import Regression, fit_quadratics

GRID = np.arange(2.5, 98, 0.5) / 100


def least_loss(x, y, quantile):
    """The optimum of the regression's dual."""
    x = (x - x.mean()) / (x.std() or 1)
    return -linprog(-y, A_eq=np.vander(x, 3).T, b_eq=np.zeros(3), bounds=(quantile - 1, quantile)).fun


def cases(count):
    random = np.random.default_rng(count)
    x, noise = random.uniform(20_000, 45_000, count), random.standard_t(3, count)
    sun = np.maximum(random.normal(0, 50, count), 0)
    return {
        "spread grows": (x, noise * x / 100),
        "ties": (random.integers(0, 6, count) * 1.0, noise.round()),
        "two forecasts": (random.choice([100.0, 300.0], count), noise),
        "no forecast": (np.zeros(count), noise.round(1)),
        "night": (np.zeros(count), np.zeros(count)),
        "dawn": (sun, (sun * noise / 10).round(2)),
        "on a parabola": (x, (x / 1000 - 30) ** 2),
        "an outlier": (np.append(sun[1:], 1e5), noise),
        "an x for each quantile": (x + GRID[:, None] * sun * 500, noise * sun),
    }


@pytest.mark.parametrize("count", [1, 2, 5, 40, 720])
@pytest.mark.parametrize("name", cases(1))
def test_no_quadratic_has_a_lower_loss(name, count):
    x, y = cases(count)[name]
    (fit,) = fit_quadratics([Regression(x, y, GRID)])
    residual = y - fit.at(x)
    loss = (residual * (GRID[:, None] - (residual < 0))).sum(axis=1)
    for row in (0, 1, 24, 47, 95, 138, 189, 190):
        assert loss[row] == pytest.approx(least_loss(x if x.ndim == 1 else x[row], y, GRID[row]), rel=1e-8, abs=1e-6)


@pytest.mark.parametrize("name", cases(1))
def test_the_loss_is_the_same_without_the_sweep(name):
    x, y = cases(200)[name]
    losses = []
    for off in ([], ["quantile_sweep"]):
        with tricks.without(off):
            residual = y - fit_quadratics([Regression(x, y, GRID)])[0].at(x)
        losses.append((residual * (GRID[:, None] - (residual < 0))).sum(axis=1))
    assert losses[0] == pytest.approx(losses[1], rel=1e-9, abs=1e-6)


def test_a_fit_is_the_same_to_the_bit_in_any_batch():
    regressions = [Regression(x, y, GRID) for count in (333, 720) for x, y in cases(count).values()]
    for regression, together in zip(regressions, fit_quadratics(regressions), strict=True):
        assert fit_quadratics([regression])[0].coefficients.tobytes() == together.coefficients.tobytes()
