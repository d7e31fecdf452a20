"""DC power flow and power transfer distribution factors (PTDFs), which CAISO calls shift factors.

    flow on a branch = sum over buses of (PTDF[branch, bus] * injection at the bus)

One sparse factorisation serves each set of branches in service. A row of PTDFs is solved only when it is asked for.

In a triangle of equal reactances, a MW from bus 1 to the reference, bus 0, has a direct path and one twice as long.
So 2/3 of it takes the branch from 1 to 0. Of a MW from bus 2, the 1/3 that goes the long way takes that branch:

>>> triangle = Topology(3, np.array([1, 2, 2]), np.array([0, 0, 1]), np.full(3, 0.1), np.ones(3, dtype=bool), False)
>>> triangle.shift_factors(0).round(3).tolist()
[0.0, 0.667, 0.333]
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from clearing.core.alerts import RunFailedError
from clearing.core.arrays import Flags, Floats, Ints
from clearing.core.sparse_lu import SparseLu, elimination_places

# Just enough to share the flow around a loop of zero-reactance branches, which physics leaves open.
_JOINT_REACTANCE = 1e-8
_SMALLEST_SHIFT_FACTOR = 1e-9
_SHIFT_FACTOR_VALUES_KEPT = 20_000_000
PIVOT_THRESHOLD = 0.1
"""A grid's matrix is symmetric in pattern, so its factors stay sparse if the pivots keep to the diagonal."""


class Topology:
    """The network with one set of branches in service.

    The unknowns are the angle of each bus but one per island, and the flow on each branch of zero reactance.
    """

    def __init__(
        self, buses: int, from_bus: Ints, to_bus: Ints, reactance: Floats, in_service: Flags, copper_plate: bool
    ) -> None:
        branch = np.flatnonzero(in_service)
        ends = np.concatenate((from_bus[branch], to_bus[branch]))
        signs = np.repeat([1.0, -1.0], len(branch))
        incidence = sparse.csr_array((signs, (np.tile(branch, 2), ends)), shape=(len(reactance), buses))
        self.island_of_bus: Ints = np.zeros(buses, dtype=np.int64)
        if not copper_plate:
            self.island_of_bus[:] = connected_components(incidence.T @ incidence, directed=False)[1]
        references = np.unique(self.island_of_bus, return_index=True)[1]
        self.islands = len(references)
        self.in_service = in_service
        self._from_bus, self._to_bus, self._references = from_bus, to_bus, references
        self._free_buses = np.setdiff1d(np.arange(buses), references)
        self._incidence = incidence[:, self._free_buses]
        self._is_dead = not len(branch)
        self._joints = np.flatnonzero(in_service & (reactance == 0))
        self._susceptance = np.divide(1, reactance, out=np.zeros(len(reactance)), where=in_service & (reactance != 0))
        self._shift_factors: dict[int, Floats] = {}

    def flows(self, injection_mw: Floats) -> Floats:
        """Return branch flows `[branch, case]` for injections `[bus, case]` that balance in each island."""
        if self._is_dead:
            return np.zeros((len(self._susceptance), injection_mw.shape[1]))
        given = np.zeros((len(self._free_buses) + len(self._joints), injection_mw.shape[1]))
        given[: len(self._free_buses)] = injection_mw[self._free_buses]
        return self.flow_of_unknowns @ self._factors.solve(given)

    def circulation(self, shift: Floats) -> Floats:
        """Return the flows `[branch, case]` that phase shifts alone drive. A shift is radians times the base MVA."""
        if self._is_dead:
            return np.zeros(shift.shape)
        held_back_mw = self._susceptance[:, None] * shift
        given = np.vstack((self._incidence.T @ held_back_mw, shift[self._joints]))
        return self.flow_of_unknowns @ self._factors.solve(given) - held_back_mw

    def is_split_by(self, branches: Ints) -> bool:
        """Whether the loss of these branches would leave more islands."""
        if len(branches) == 1:
            return bool(self._is_bridge[branches[0]])
        left = self.in_service.copy()
        left[branches] = False
        graph = _graph(self._from_bus[left], self._to_bus[left], len(self.island_of_bus))
        return bool(connected_components(graph, directed=False)[0] > self.islands)

    @cached_property
    def _is_bridge(self) -> Flags:
        """Mark the bridges, which are the branches whose loss splits an island.

        Point a depth-first tree's branches down and all others up. By Robbins' theorem, only a bridge then joins two
        strongly connected components.
        """
        buses, branch = len(self.island_of_bus), np.flatnonzero(self.in_service)
        ends = np.stack((self._from_bus[branch], self._to_bus[branch]))
        chained = np.hstack((ends, np.stack((self._references[:-1], self._references[1:]))))  # one search for all
        order, parent = depth_first_order(_graph(chained[0], chained[1], buses), 0, directed=False)
        rank = np.argsort(order)
        upper, lower = np.where(rank[ends[0]] < rank[ends[1]], ends, ends[::-1])
        to_parent = np.flatnonzero(parent[lower] == upper)
        in_tree = np.zeros(len(branch), dtype=bool)
        in_tree[to_parent[np.unique(lower[to_parent], return_index=True)[1]]] = True
        pointed = _graph(np.where(in_tree, upper, lower), np.where(in_tree, lower, upper), buses)
        part = connected_components(pointed, connection="strong")[1]
        return np.asarray(self.in_service & (part[self._from_bus] != part[self._to_bus]))

    def shift_factors(self, branch: int) -> Floats:
        """Return the branch's PTDFs: its flow per MW injected at each bus and withdrawn at the island's reference."""
        if branch not in self._shift_factors:
            if len(self._shift_factors) * len(self.island_of_bus) > _SHIFT_FACTOR_VALUES_KEPT:
                self._shift_factors.clear()
            row = np.zeros(len(self.island_of_bus))
            if not self._is_dead:
                # One at a time, so that a row's bits never depend on which others were asked for with it.
                solved = self._factors.solve(self.flow_of_unknowns[[branch]].toarray()[0])
                row[self._free_buses] = solved[: len(self._free_buses)]
            self._shift_factors[branch] = np.where(np.abs(row) < _SMALLEST_SHIFT_FACTOR, 0.0, row)
        return self._shift_factors[branch]

    def summed_shift_factors(self, branches: Ints, weights: Floats) -> Floats:
        """Return the PTDFs of a weighted sum of branch flows, such as an interface."""
        row = np.zeros(len(self.island_of_bus))
        for branch, weight in zip(branches.tolist(), weights, strict=True):
            row += weight * self.shift_factors(branch)
        return np.where(np.abs(row) < _SMALLEST_SHIFT_FACTOR, 0.0, row)

    @cached_property
    def flow_of_unknowns(self) -> Any:
        joints = len(self._joints)
        own = sparse.csr_array(
            (np.ones(joints), (self._joints, np.arange(joints))), shape=(len(self._susceptance), joints)
        )
        return sparse.hstack([sparse.diags_array(self._susceptance) @ self._incidence, own], format="csr")

    @cached_property
    def equation_of_bus(self) -> Any:
        """This matrix maps bus injections to the right-hand side of `equations`."""
        free = len(self._free_buses)
        shape = free + len(self._joints), len(self.island_of_bus)
        return sparse.csr_array((np.ones(free), (np.arange(free), self._free_buses)), shape=shape)

    @cached_property
    def equations(self) -> Any:
        bus_balances = self._incidence.T @ self.flow_of_unknowns
        equal_angles = sparse.hstack(
            [self._incidence[self._joints], -_JOINT_REACTANCE * sparse.eye_array(len(self._joints))]
        )
        return sparse.vstack([bus_balances, equal_angles], format="csc")

    @cached_property
    def elimination_places(self) -> Ints:
        """An order of the unknowns that keeps the factors of `equations` sparse, with or without losses."""
        links = (self.equations != 0).astype(float)
        if not (size := links.shape[0]):
            return np.zeros(0, dtype=np.int64)
        # Only the pattern counts, and with this diagonal it is never singular.
        return elimination_places((links + (size + 1) * sparse.eye_array(size)).tocsc(), "MMD_AT_PLUS_A")

    @cached_property
    def _factors(self) -> SparseLu:
        try:
            return SparseLu(self.equations, self.elimination_places, PIVOT_THRESHOLD)
        except RuntimeError:
            raise RunFailedError("the network has no DC power flow: its reactances cancel around a loop") from None


def _graph(from_bus: Ints, to_bus: Ints, buses: int) -> Any:
    return sparse.csr_array((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(buses, buses))
