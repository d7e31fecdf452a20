"""The buses, balancing authority areas (BAAs), branches and interfaces of a `network` event, as arrays."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from clearing.core.arrays import Flags, Floats, Ints, shares_within, texts
from clearing.core.tolerances import MW_TOLERANCE
from clearing.network.aggregates import Aggregates
from clearing.network.lodf import OutageFactors
from clearing.network.ptdf import Topology
from schemas.events import Branch, DcLine, Network, Transfer
from schemas.network import OWN_SCENARIOS, Interface

BASE_MVA = 100.0
_TOPOLOGIES_KEPT = 8
Key = TypeVar("Key")
Value = TypeVar("Value")


class Links:
    """Branches, DC lines or transfers. Their ends are positions among the buses, or the areas."""

    def __init__(self, links: Sequence[Branch | DcLine | Transfer], ends: dict[str, int]) -> None:
        self.ids = texts(link.id for link in links)
        self.position = {link.id: position for position, link in enumerate(links)}
        self.from_: Ints = np.array([ends[link.from_] for link in links], dtype=np.int64)
        self.to: Ints = np.array([ends[link.to] for link in links], dtype=np.int64)
        self.limit_mw = np.array([np.inf if link.limit_mw is None else link.limit_mw for link in links], dtype=float)

    def __len__(self) -> int:
        return len(self.ids)


class Interfaces:
    """Limits on weighted sums of branch flows.

    `weights` is `[interface, branch]`, and `limit_mw` is `[direction, interface]` with forward first.
    """

    def __init__(self, interfaces: Sequence[Interface], branches: Links) -> None:
        self.ids = texts(interface.id for interface in interfaces)
        weights = sparse.lil_array((len(interfaces), len(branches)))
        self.limit_mw = np.zeros((2, len(interfaces)))
        for position, interface in enumerate(interfaces):
            forward_mw, reverse_mw = interface.limit_mw, interface.reverse_limit_mw
            self.limit_mw[:, position] = forward_mw, forward_mw if reverse_mw is None else reverse_mw
            for member in interface.branches:
                weights[position, branches.position[member.id]] = member.weight
        self.weights = weights.tocsr()

    def members(self, interface: int) -> tuple[Ints, Floats]:
        """Return an interface's branches and their weights."""
        entries = slice(*self.weights.indptr[interface : interface + 2])
        return self.weights.indices[entries], self.weights.data[entries]


class Grid:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.buses = texts(bus.id for bus in network.buses)
        self.bus_position = {bus.id: position for position, bus in enumerate(network.buses)}
        self.areas = texts(sorted({bus.area for bus in network.buses}))
        self.area_position = {area: position for position, area in enumerate(self.areas)}
        self.area_of_bus: Ints = np.array([self.area_position[bus.area] for bus in network.buses], dtype=np.int64)
        weight = np.array([[bus.load_share or 0.0] for bus in network.buses])
        self.load_share = shares_within(self.area_of_bus, weight, len(self.areas))[:, 0]
        self.aggregates = Aggregates(network.aggregates, network.buses, self.bus_position)
        self.branches = Links(network.branches, self.bus_position)
        self.dc_lines = Links(network.dc_lines, self.bus_position)
        self.dc_least_mw = np.array([line.least_mw for line in network.dc_lines], dtype=float)
        self.dc_loss_share = np.array([line.loss_share for line in network.dc_lines], dtype=float)
        self.dc_fixed_loss_mw = np.array([line.fixed_loss_mw for line in network.dc_lines], dtype=float)
        self.dc_cost_per_mwh = np.array([line.cost_per_mwh for line in network.dc_lines], dtype=float)
        self.has_dc_losses = any(line.loss_share or line.fixed_loss_mw for line in network.dc_lines)
        self.transfers = Links(network.transfers, self.area_position)
        self.interfaces = Interfaces(network.interfaces, self.branches)
        self.flowgates = np.concatenate((self.branches.ids, self.interfaces.ids))
        """A flowgate is anything with a limit on its AC flow. The branches come first, then the interfaces."""
        self.flowgate_position = {name: position for position, name in enumerate(self.flowgates)}
        emergency_mw = np.array([branch.emergency_limit_mw for branch in network.branches], dtype=float)
        self.emergency_limit_mw = np.fmax(emergency_mw, self.branches.limit_mw)
        self.resistance = np.array([branch.r for branch in network.branches], dtype=float)
        self.phase_shift = BASE_MVA * np.radians([branch.shift_deg for branch in network.branches])
        self._reactance = np.array([branch.x * branch.tap_ratio for branch in network.branches], dtype=float)
        self._topologies: dict[frozenset[int], Topology] = {}
        self._outage_factors: dict[tuple[Topology, bool], OutageFactors] = {}

    @cached_property
    def transfers_reach_all(self) -> bool:
        """Whether transfer paths lead from every area to every other."""
        paths, areas = self.transfers, len(self.areas)
        graph = sparse.csr_array((np.ones(len(paths)), (paths.from_, paths.to)), shape=(areas, areas))
        return bool(connected_components(graph, connection="strong")[0] == 1)

    def fits_any_route(self, area_change_mw: Floats, headroom_mw: Floats) -> Flags:
        """By interval, whether a change in net exports `[area, interval]` fits even the fullest transfer's headroom."""
        moved_mw = np.abs(area_change_mw).sum(axis=0) / 2
        return (moved_mw <= MW_TOLERANCE) | (self.transfers_reach_all & (moved_mw <= headroom_mw.min(axis=0)))

    def topology(self, branches_out: frozenset[int] = frozenset()) -> Topology:
        return _recent(self._topologies, branches_out, lambda: self._new_topology(branches_out))

    def outage_factors(self, topology: Topology, with_each_branch: bool) -> OutageFactors:
        key = topology, with_each_branch
        return _recent(
            self._outage_factors, key, lambda: OutageFactors(topology, self._contingencies(with_each_branch))
        )

    def _contingencies(self, with_each_branch: bool) -> dict[str, Ints]:
        """Return each contingency's lost branches. An N-1 contingency has its branch's name, unless that is taken."""
        lost = {contingency.id: contingency.branches for contingency in self.network.contingencies}
        listed = set(lost.values())
        for branch in self.branches.ids if with_each_branch else ():
            if (branch,) not in listed:
                name = branch
                while name in lost or name in OWN_SCENARIOS:
                    name += " out"
                lost[name] = (branch,)
        return {name: np.array([self.branches.position[line] for line in lines]) for name, lines in lost.items()}

    def _new_topology(self, branches_out: frozenset[int]) -> Topology:
        in_service = np.ones(len(self.branches), dtype=bool)
        in_service[list(branches_out)] = False
        copper_plate = not len(self.branches) and not len(self.dc_lines)
        return Topology(
            len(self.buses), self.branches.from_, self.branches.to, self._reactance, in_service, copper_plate
        )


def _recent(kept: dict[Key, Value], key: Key, make: Callable[[], Value]) -> Value:
    """Return the value from a small least-recently-used cache, making it if it is absent."""
    kept[key] = value = kept.pop(key) if key in kept else make()
    if len(kept) > _TOPOLOGIES_KEPT:
        del kept[next(iter(kept))]
    return value
