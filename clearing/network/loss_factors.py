"""DC power flow with losses, linearised at given flows, from which the marginal loss factors follow.

    a branch's loss = r * flow^2 / base MVA,  drawn half at each end

All intervals are solved as one block-diagonal system. Arrays are `[branch or bus, interval]`.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Floats, ratio, sum_by
from clearing.core.sparse_lu import SparseLu
from clearing.network.grid import BASE_MVA, Grid
from clearing.network.ptdf import PIVOT_THRESHOLD, Topology

# Far beyond any real line. Past it losses grow in a straight line, so that sending more always delivers more.
_STEEPEST_LOSS = 0.5


class LossyNetwork:
    """The network matrices that all linearisations of one horizon share."""

    def __init__(self, grid: Grid, topologies: Sequence[Topology], circulating_mw: Floats) -> None:
        self._grid, self.circulating_mw = grid, circulating_mw
        self.loss_per_mw2 = grid.resistance[:, None] / BASE_MVA
        self._straight_from_mw = ratio(np.array(_STEEPEST_LOSS / 2), np.abs(self.loss_per_mw2))
        branches, ends = len(grid.branches), np.concatenate((grid.branches.from_, grid.branches.to))
        halves = sparse.csr_array(
            (np.full(len(ends), 0.5), (ends, np.tile(np.arange(branches), 2))), shape=(len(grid.buses), branches)
        )
        self.equations = _along_diagonal([topology.equations for topology in topologies])
        places = [topology.elimination_places for topology in topologies]
        firsts = np.cumsum([0, *map(len, places)])
        self.elimination_places = np.concatenate([own + first for own, first in zip(places, firsts, strict=False)])
        self.flow_of_unknowns = _along_diagonal([topology.flow_of_unknowns for topology in topologies])
        self.equation_of_bus = _along_diagonal([topology.equation_of_bus for topology in topologies])
        self.equation_of_loss = self.equation_of_bus @ _along_diagonal([halves] * len(topologies))
        self.unknowns_of_flow, self.bus_of_equation = self.flow_of_unknowns.T, self.equation_of_bus.T

    def __deepcopy__(self, _: object) -> "LossyNetwork":
        return self

    def tangent(self, flow_mw: Floats) -> tuple[Floats, Floats]:
        """Return the intercept and slope with which a branch's loss near these flows is `intercept + slope * flow`."""
        curved_mw = np.clip(flow_mw, -self._straight_from_mw, self._straight_from_mw)
        return -self.loss_per_mw2 * curved_mw**2, 2 * self.loss_per_mw2 * curved_mw

    def branch_loss_mw(self, flow_mw: Floats) -> Floats:
        intercept_mw, slope = self.tangent(flow_mw)
        return intercept_mw + slope * flow_mw

    def at_buses(self, branch_mw: Floats) -> Floats:
        lines, buses = self._grid.branches, len(self._grid.buses)
        return (sum_by(lines.from_, branch_mw, buses) + sum_by(lines.to, branch_mw, buses)) / 2

    def mean_of_ends(self, by_bus: Floats) -> Floats:
        return (by_bus[self._grid.branches.from_] + by_bus[self._grid.branches.to]) / 2


class LossFlow:
    """One linearisation. Where injections do not balance, each island's reference bus makes up the difference."""

    def __init__(self, network: LossyNetwork, around_mw: Floats) -> None:
        self._network, self.around_mw = network, around_mw
        self.intercept_mw, self.slope = network.tangent(around_mw)
        by_slope = network.equation_of_loss.copy()
        by_slope.data *= self.slope.T.ravel()[by_slope.indices]
        equations = network.equations + by_slope @ network.flow_of_unknowns
        try:
            self._factors = SparseLu(equations, network.elimination_places, PIVOT_THRESHOLD)
        except RuntimeError:
            raise RunFailedError("the network has no power flow with losses: check its r and x") from None

    def __deepcopy__(self, _: object) -> "LossFlow":
        return self

    def flows(self, injection_mw: Floats) -> Floats:
        """Return the branch flows, given the injections before losses."""
        network = self._network
        fixed_loss_mw = network.at_buses(self.intercept_mw + self.slope * network.circulating_mw)
        unknowns = self._factors.solve(network.equation_of_bus @ (injection_mw - fixed_loss_mw).T.ravel())
        return (network.flow_of_unknowns @ unknowns).reshape(-1, len(self.slope)).T + network.circulating_mw

    def branch_loss_mw(self, flow_mw: Floats) -> Floats:
        return self.intercept_mw + self.slope * flow_mw

    def sensitivity(self, weights: Floats) -> Floats:
        """Return how weighted sums of flows respond to injections, `[bus, interval, sum]`.

        `weights` is `[branch, interval, sum]`. With the slopes as weights, the result is the marginal loss factors.
        """
        network, (_, intervals, sums) = self._network, weights.shape
        given = network.unknowns_of_flow @ weights.swapaxes(0, 1).reshape(-1, sums)
        by_bus = network.bus_of_equation @ self._factors.solve(given, trans="T")
        return np.asarray(by_bus.reshape(intervals, -1, sums).swapaxes(0, 1))


def _along_diagonal(blocks: list[sparse.csr_array]) -> sparse.csr_array:
    """SciPy's `block_diag` converts every block, which would take as long as the solves."""
    distinct = {id(block): block for block in blocks}
    by_rows = {key: block.tocsr() for key, block in distinct.items()}
    blocks = [by_rows[id(block)] for block in blocks]
    rows, columns, entries = np.cumsum([(0, 0, 0)] + [(*block.shape, block.nnz) for block in blocks], axis=0).T
    indices = np.concatenate([block.indices + first for block, first in zip(blocks, columns, strict=False)])
    starts = np.concatenate([[0]] + [block.indptr[1:] + first for block, first in zip(blocks, entries, strict=False)])
    data = np.concatenate([block.data for block in blocks])
    return sparse.csr_array((data, indices, starts), shape=(rows[-1], columns[-1]))
