"""Finds the prices at which straight supply lines balance, by Newton's method on the market's convex dual."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from streams.sources.caiso.series import Floats

# Every node gives this much more for each $/MWh, so that a price is defined where all of its lines are at their ends.
_SLACK_MW_PER_DOLLAR = 0.05
_TOLERANCE_MW = 0.5
_MOST_STEPS = 200
_MOST_HALVINGS = 30


@dataclass(frozen=True)
class Lines:
    """Each line's output rises evenly from 0 to `mw` as the price that it sees goes from `from_price` to `to_price`."""

    incidence: sparse.csr_array
    """[line, node]: what a MW of the line brings to each node, and so the weight of that node's price in its own."""
    mw: Floats
    from_price: Floats
    to_price: Floats
    need_mw: Floats
    """By node: what the lines must bring to it."""

    def shares(self, prices: Floats) -> Floats:
        """How far along each line the prices are. Below 0 and above 1 the line is at an end."""
        return np.asarray((self.incidence @ prices - self.from_price) / (self.to_price - self.from_price))

    def output_mw(self, prices: Floats) -> Floats:
        return self.mw * self.shares(prices).clip(0, 1)

    def excess_mw(self, prices: Floats) -> Floats:
        return np.asarray(self.incidence.T @ self.output_mw(prices) - self.need_mw + _SLACK_MW_PER_DOLLAR * prices)

    def newton_solver(self, prices: Floats, damping: Floats | float = 0.0) -> Callable[[Floats], Floats]:
        """A function from the nodes' excess MW to the fall in prices that would remove it."""
        shares = self.shares(prices)
        sloping = np.flatnonzero((shares > 0) & (shares < 1))
        slopes = (self.mw / (self.to_price - self.from_price))[sloping]
        incidence = self.incidence[sloping]
        own = sparse.diags_array(np.full(len(prices), _SLACK_MW_PER_DOLLAR) + damping)
        hessian = incidence.T @ sparse.diags_array(slopes) @ incidence + own
        solve: Callable[[Floats], Floats] = splu(hessian.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0).solve
        return solve


def balancing_prices(lines: Lines, day_of_node: NDArray[np.intp], start: Floats) -> Floats:
    """Days do not touch one another, so each takes a step of its own length."""
    prices = start
    excess_mw = lines.excess_mw(prices)
    for _ in range(_MOST_STEPS):
        if np.abs(excess_mw).max() < _TOLERANCE_MW:
            break
        # Damping in step with the excess keeps a node on a flat stretch from leaping by more than about $50.
        step = -lines.newton_solver(prices, np.abs(excess_mw) / 50)(excess_mw)
        descent = np.bincount(day_of_node, excess_mw * step)
        lengths = np.ones(len(descent))
        for _ in range(_MOST_HALVINGS):
            tried = prices + lengths[day_of_node] * step
            excess_mw = lines.excess_mw(tried)
            overshot = np.bincount(day_of_node, excess_mw * step) > 1e-6 - 0.5 * descent
            if not overshot.any():
                break
            lengths[overshot] /= 2
        prices = tried
    return prices
