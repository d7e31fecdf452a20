"""A DC power flow that solves for flows and angles together, so that a branch may have no reactance."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from flexreplay.auditing.facts import Array
from flexreplay.auditing.tolerances import SETTLED_LOSS_MW
from schemas.events import Network

_LEAST_REACTANCE = 1e-10
_LOSS_ROUNDS = 200


class PowerFlow:
    def __init__(self, network: Network, out: frozenset[str]) -> None:
        self.network, self.out = network, out
        position = {bus.id: index for index, bus in enumerate(network.buses)}
        self.branches = branches = [branch for branch in network.branches if branch.id not in out]
        count, buses = len(branches), len(position)
        ends = np.array([position[one.from_] for one in branches] + [position[one.to] for one in branches], int)
        incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), (count, buses)
        )
        self._touches = abs(incidence).T
        self.island: Array = np.zeros(buses, int)
        if network.branches or network.dc_lines:
            self.island = connected_components(incidence.T @ incidence, directed=False)[1]
        self._shift = 100 * np.radians([branch.shift_deg for branch in branches])
        self._resistance = np.array([branch.r for branch in branches]) / 100
        self._free = np.setdiff1d(np.arange(buses), np.unique(self.island, return_index=True)[1])
        if branches:
            reactance = sparse.diags_array([branch.x * branch.tap_ratio or _LEAST_REACTANCE for branch in branches])
            joined = incidence[:, self._free]
            self._solve = splu(sparse.block_array([[-reactance, joined], [joined.T, None]], format="csc")).solve

    def flows_mw(self, injection_mw: Array, with_shifts: bool = True) -> Array:
        """Each island's first bus takes up what does not balance."""
        if not self.branches:
            return np.zeros(0)
        return self._solve(np.append(self._shift * with_shifts, injection_mw[self._free]))[: len(self.branches)]

    def losses_mw(self, injection_mw: Array) -> Array | None:
        """Return the losses by bus, with half of a branch's at each end, or None if they do not converge."""
        loss_mw = np.zeros_like(injection_mw)
        for _ in range(_LOSS_ROUNDS):
            flow_mw = np.abs(self.flows_mw(injection_mw - loss_mw))
            # Past a marginal loss of 50%, a loss grows in a straight line.
            curved_mw = np.minimum(flow_mw, 0.25 / np.maximum(np.abs(self._resistance), 1e-30))
            branch_mw = self._resistance * curved_mw * (2 * flow_mw - curved_mw)
            loss_mw, before_mw = self._touches @ branch_mw / 2, loss_mw
            if np.abs(loss_mw - before_mw).max() < SETTLED_LOSS_MW:
                return loss_mw
        return None
