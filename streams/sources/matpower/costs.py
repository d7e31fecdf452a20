"""A row of `gencost` or `dclinecost` as points on a curve."""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import polynomial

from streams.sources.cost_curves import Point, between
from streams.sources.matpower.case import Row

_PIECEWISE, _POLYNOMIAL = 1, 2
_FIRST_PARAMETER = 4
_PRICE_STEP = 0.05
# Every step is a column of each interval's program, so a large fleet gets fewer for each unit.
_STEPS_IN_ALL, _LEAST_ALLOWANCE, _MOST_ALLOWANCE = 20_000, 10, 1000


def steps_allowed(units: int) -> int:
    return min(max(_STEPS_IN_ALL // max(units, 1), _LEAST_ALLOWANCE), _MOST_ALLOWANCE)


def cost_points(row: Row, low_mw: float, high_mw: float, steps: int | None, allowed: int) -> tuple[list[Point], float]:
    """The points, and by how many $/h the lines between them lie above the cost, at their middles at most."""
    count = row.whole("NCOST", most=10_000)
    if row.whole("MODEL", least=_PIECEWISE, most=_POLYNOMIAL) == _PIECEWISE:
        return between(_piecewise(row, count), low_mw, high_mw), 0
    coefficients = np.array(_parameters(row, count)[::-1] or [0.0])
    if high_mw == low_mw:
        steps = 0
    elif not coefficients[2:].any():
        steps = 1
    elif steps is None:
        prices = polynomial.polyval(np.linspace(low_mw, high_mw, 9), polynomial.polyder(coefficients))
        steps = math.ceil(np.clip(np.nan_to_num(np.ptp(prices)) / _PRICE_STEP, 1, allowed))
    mw = np.linspace(low_mw, high_mw, steps + 1)
    cost = polynomial.polyval(mw, coefficients)
    if not np.isfinite(cost).all():
        raise row.error("COST", f"is too large at {high_mw:g} MW")
    excess = (cost[1:] + cost[:-1]) / 2 - polynomial.polyval((mw[1:] + mw[:-1]) / 2, coefficients)
    return list(zip(mw.tolist(), cost.tolist(), strict=True)), float(excess.max(initial=0)) if len(mw) > 1 else 0


def has_unused_values(row: Row) -> bool:
    """Whether anything but padding follows the values that NCOST calls for. MATPOWER ignores it."""
    count = row.whole("NCOST") * (2 if row.whole("MODEL") == _PIECEWISE else 1)
    return any(cell.lower() != "nan" and cell.strip("+-0.") for cell in row.cells[_FIRST_PARAMETER + count :])


def _parameters(row: Row, count: int) -> list[float]:
    return [row.number_at(at, "COST") for at in range(_FIRST_PARAMETER, _FIRST_PARAMETER + count)]


def _piecewise(row: Row, count: int) -> list[Point]:
    values = _parameters(row, 2 * count)
    points = list(dict.fromkeys(zip(values[::2], values[1::2], strict=True)))
    if not points:
        raise row.error("NCOST", "a piecewise cost needs points")
    for (from_mw, _), (to_mw, _) in pairwise(points):
        if to_mw <= from_mw:
            raise row.error("COST", f"MW must rise, but {to_mw:g} follows {from_mw:g}")
    return points
